"""Manage the webhooks that are told of alerts."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.output import Output
from preservation.errors import Unfinished
from preservation.results import as_data


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    adding = actions.add_parser("add", help="add a webhook, and show its secret")
    adding.add_argument("url", type=text, metavar="URL")
    adding.set_defaults(run=add)
    actions.add_parser("list", help="list webhooks and their backlog").set_defaults(run=list_all)
    for name, run, purpose in (("test", test, "send a test now"), ("remove", remove, "remove one")):
        action = actions.add_parser(name, help=purpose)
        action.add_argument("number", type=int, metavar="ID")
        action.set_defaults(run=run)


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
    )
    if not rows:
        output.say("There are no webhooks. Add one with `strongroom webhook add URL`.")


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
