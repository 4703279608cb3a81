"""Show or change how often each site and family is audited."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from preservation.cli.arguments import Subcommands, text
from preservation.cli.opening import find_site, open_archive, open_as_caller
from preservation.cli.output import Output
from preservation.errors import WrongUsage
from preservation.units import parse_duration

if TYPE_CHECKING:
    from preservation.catalogue.models import Family, Site


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    actions.add("list", show, "show schedules and deadlines")
    setting = actions.add("set", change, "change a site's schedule, or a family's there")
    setting.add_argument("--interval", type=parse_duration, help="read all within this, as 90d")
    setting.add_argument("--drive-hours", type=float, metavar="N", help="the budget for a day")
    clearing = actions.add("clear", clear, "go back to the wider schedule")
    for action in (setting, clearing):
        action.add_argument("site", type=text, metavar="SITE")
        action.add_argument("--family", type=text, metavar="NAME")


def show(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.audit.overview import list_schedules

    rows = output.record(list_schedules(), "schedules")
    output.table(
        ["Site", "Family", "Interval", "Drive hours a day", "Sets", "Overdue", "Next deadline"],
        (
            [
                row.site,
                row.family or "(all)",
                row.interval,
                "" if row.drive_hours is None else f"{row.drive_hours:g}",
                row.sets,
                row.overdue,
                f"{row.deadline:%Y-%m-%d %H:%M}" if row.deadline else "",
            ]
            for row in rows
        ),
    )


def change(given: Namespace, output: Output) -> None:
    if given.interval is None and given.drive_hours is None:
        raise WrongUsage("Give --interval, --drive-hours or both.")
    caller = open_as_caller(output)
    from preservation.actions.upkeep import set_schedule

    set_schedule(caller, *_scope(given), interval=given.interval, drive_hours=given.drive_hours)
    show(given, output)


def clear(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.upkeep import clear_schedule

    clear_schedule(caller, *_scope(given))
    show(given, output)


def _scope(given: Namespace) -> "tuple[Site, Family | None]":
    from preservation.ingest.families import find_family

    return find_site(given.site), find_family(given.family) if given.family else None
