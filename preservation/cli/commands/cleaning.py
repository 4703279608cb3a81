"""Show which drives need cleaning and what there is to clean them with, or note a cleaner's lot."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING

from preservation.cli.arguments import Subcommands, text
from preservation.cli.opening import find_site, open_archive, open_as_caller
from preservation.cli.output import Output, day_of
from preservation.errors import WrongUsage
from preservation.units import format_number

if TYPE_CHECKING:
    from preservation.catalogue.models import Cleaner

_STATES = {"spent": "used up", "bad_lot": "of a bad lot"}


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    listing = actions.add("list", list_all, "list drives' hours, and the cleaning cartridges")
    listing.add_argument("--site", type=text, metavar="NAME", help="only this site's")
    setting = actions.add("set", change, "describe a cleaning cartridge")
    setting.add_argument("site", type=text, metavar="SITE")
    setting.add_argument("barcode", type=text, metavar="BARCODE")
    setting.add_argument("--lot", metavar="NAME", help="the maker's lot; empty if it is unknown")
    setting.add_argument("--new", action="store_true", help="a new cartridge has this barcode")


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.storage.operations.cleaning_cartridges import cleaners_at
    from preservation.storage.operations.drive_cleaning import drive_cleaning_states

    site = find_site(given.site) if given.site else None
    drives = output.record(drive_cleaning_states(site), "drives")
    output.table(
        ["Site", "Drive", "Cleaned", "Hours since"],
        ([d.site, d.serial, day_of(d.cleaned_at, "never"), format_number(d.hours)] for d in drives),
    )
    output.say("")
    _present(cleaners_at(site), output)
    for d in drives:
        if d.need:
            next_step = d.obstacle or "The scheduler will see to it."
            output.warn(f"{d.serial} at {d.site} {d.need}. {next_step}")


def change(given: Namespace, output: Output) -> None:
    if given.lot is None and not given.new:
        raise WrongUsage("Give --lot, --new or both.")
    caller = open_as_caller(output)
    from preservation.actions.health import change_cleaner
    from preservation.storage.operations.cleaning_cartridges import cleaner_named

    cleaner = cleaner_named(find_site(given.site), given.barcode)
    change_cleaner(caller, cleaner, given.lot, given.new)
    _present([cleaner], output)


def _present(cleaners: Iterable["Cleaner"], output: Output) -> None:
    from preservation.storage.operations.cleaning_cartridges import summarise_cleaner

    rows = output.record([summarise_cleaner(cleaner) for cleaner in cleaners], "cleaners")
    output.table(
        ["Site", "Cleaner", "Lot", "Uses", "State"],
        ([c.site, c.barcode, c.lot, str(c.uses), _STATES.get(c.state, c.state)] for c in rows),
        if_empty="There is no cleaning cartridge.",
    )
