"""Check for what needs attention, and list or acknowledge alerts."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import Subcommands
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.output import Output
from preservation.errors import Unfinished, WrongUsage

_CLOSED_SHOWN = 100


def configure(parser: ArgumentParser) -> None:
    parser.set_defaults(closed=False)
    actions = Subcommands(parser, default=show)
    listing = actions.add("list", show, "check, send what is due, and list (the default)")
    listing.add_argument("--closed", action="store_true", help="list the latest closed ones")
    seen = actions.add("acknowledge", acknowledge, "say that you know of alerts")
    seen.add_argument("numbers", type=int, nargs="+", metavar="ID")
    actions.add("test-mail", test_mail, "e-mail every recipient")


def show(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.alerts import outbox
    from preservation.alerts.check import check_conditions, summarise_alert
    from preservation.alerts.conditions.base import with_command
    from preservation.catalogue.models import Alert
    from preservation.filters.health import AlertFilter
    from preservation.jobs.runner import run_now
    from preservation.storage.backends import site_status

    site_status.refresh()
    check_conditions()
    alerts = AlertFilter({"open": not given.closed}, Alert.objects.all()).qs
    alerts = alerts.order_by("-closed_at")[:_CLOSED_SHOWN] if given.closed else alerts
    output.record([summarise_alert(alert) for alert in alerts], "alerts")
    for alert in alerts:
        known = ", acknowledged" if alert.acknowledged_at else ""
        output.say(f"{alert.pk} ({alert.level}{known}): {alert.title}", style="bold")
        advice = with_command(alert.advice, alert.command)
        output.say(f"    Opened {alert.opened_at:%Y-%m-%d %H:%M} UTC. {advice}")
    if not alerts:
        output.say("No alert has closed yet." if given.closed else "Nothing needs attention.")
    output.report["undelivered"] = run_now(outbox.SEND)["failed"] if outbox.due().exists() else []
    for failure in output.report["undelivered"]:
        output.warn(f"Not delivered to {failure['to']}. {failure['error']}")


def acknowledge(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.health import acknowledge_alert

    output.report["acknowledged"] = []
    for number in given.numbers:
        output.say(f"Acknowledged: {acknowledge_alert(caller, number)}")
        output.report["acknowledged"].append(number)


def test_mail(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.alerts import mail, outbox

    if not (recipients := mail.recipients()):
        raise WrongUsage(
            "Nobody would get e-mail. Set `host` under [mail], and either `recipients` there "
            "or an admin's address with `strongroom user email NAME ADDRESS`."
        )
    output.report["sent"], errors = [], []
    for message in outbox.queue_mail(recipients, "[Strongroom] Test", "Alerts will reach you.\n"):
        if error := outbox.try_delivery(message, last=True):
            errors.append(f"{message.email}: {error}")
        else:
            output.report["sent"].append(message.email)
            output.say(f"Sent to {message.email}.")
    if errors:
        raise Unfinished("\n".join(errors))
