"""Manage the webhooks that are told of alerts, or of preserved deposits."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import Subcommands, text
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.output import Output
from preservation.errors import Unfinished
from preservation.results import as_data


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    adding = actions.add("add", add, "add a webhook, and show its secret")
    adding.add_argument("url", type=text, metavar="URL")
    instead = adding.add_mutually_exclusive_group()
    instead.add_argument("--family", type=text, metavar="NAME", help="for its deposits, not alerts")
    instead.add_argument("--folder", type=text, metavar="NAME", help="for a server folder's")
    actions.add("list", list_all, "list webhooks and their backlog")
    testing = actions.add("test", test, "send a test now")
    removing = actions.add("remove", remove, "remove one")
    for action in (testing, removing):
        action.add_argument("number", type=int, metavar="ID")


def add(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.accounts import create_webhook
    from preservation.ingest.families import find_family
    from preservation.ingest.server_folders import folder_named

    family = None if given.family is None else find_family(given.family)
    folder = None if given.folder is None else folder_named(given.folder)
    alerts = not (family or folder)
    webhook = create_webhook(caller, given.url, alerts=alerts, family=family, folder=folder)
    output.report |= {"id": webhook.pk, "url": webhook.url, "secret": webhook.secret}
    output.say(f"Added {webhook}. Its signing secret (shown only now): {webhook.secret}")


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.alerts.webhooks import summarise_webhook
    from preservation.catalogue.models import Webhook

    output.report["webhooks"] = rows = as_data([*map(summarise_webhook, Webhook.objects.all())])
    output.table(
        [
            "Id",
            "Address",
            "Waiting",
            "Sent",
            "Abandoned",
            "Last error",
            "Family",
            "Folder",
            "Stopped",
        ],
        ([*(row | {"stopped": "yes" if row["stopped"] else ""}).values()] for row in rows),
        if_empty="There are no webhooks. Add one with `strongroom webhook add URL`.",
    )


def test(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.alerts import outbox
    from preservation.alerts.webhooks import webhook_numbered

    (message,) = outbox.publish([webhook_numbered(given.number)], "test", {})
    if error := outbox.try_delivery(message, last=True):
        raise Unfinished(error)
    output.report["delivered"] = message.id
    output.say("The test was delivered.")


def remove(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.accounts import remove_webhook
    from preservation.alerts.webhooks import webhook_numbered

    remove_webhook(caller, webhook_numbered(given.number))
    output.report["removed"] = given.number
    output.say(f"Removed webhook {given.number}, and whatever waited to be sent to it.")
