"""Manage the webhooks that are told of alerts."""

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
    actions.add("list", list_all, "list webhooks and their backlog")
    testing = actions.add("test", test, "send a test now")
    removing = actions.add("remove", remove, "remove one")
    for action in (testing, removing):
        action.add_argument("number", type=int, metavar="ID")


def add(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.accounts import create_webhook

    webhook = create_webhook(caller, given.url, alerts=True)
    output.report |= {"id": webhook.pk, "url": webhook.url, "secret": webhook.secret}
    output.say(f"Added {webhook}. Its signing secret (shown only now): {webhook.secret}")


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.alerts.webhooks import summarise_webhook
    from preservation.catalogue.models import Webhook

    output.report["webhooks"] = rows = as_data([*map(summarise_webhook, Webhook.objects.all())])
    output.table(
        ["Id", "Address", "Waiting", "Sent", "Abandoned", "Last error"],
        (list(row.values()) for row in rows),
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
