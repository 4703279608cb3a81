"""List drives, clean or test one, take it out of service, or put it back."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING

from preservation.cli.arguments import Subcommands, text
from preservation.cli.opening import find_site, open_archive, open_as_caller
from preservation.cli.output import Output, day_of
from preservation.errors import Rejected
from preservation.units import counted, parse_size

if TYPE_CHECKING:
    from preservation.catalogue.models import Drive


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    listing = actions.add("list", list_all, "list the drives")
    listing.add_argument("--site", type=text, metavar="NAME", help="only this site's")
    disabling = actions.add("disable", change, "take a drive out of service")
    enabling = actions.add("enable", change, "put a drive back in service")
    disabling.add_argument("--note", type=text, metavar="TEXT", help="shown in the list")
    cleaning = actions.add("clean", clean, "run a cleaning cartridge in a drive")
    testing = actions.add("test", run_test, "qualify a drive, on a blank cartridge")
    testing.add_argument("--scratch", type=text, required=True, metavar="BARCODE", help="a blank")
    testing.add_argument("--size", type=parse_size, default="1G", help="how much to time (1G)")
    for action in (disabling, enabling, cleaning, testing):
        action.add_argument("site", type=text, metavar="SITE")
        action.add_argument("serial", type=text, metavar="SERIAL")
        action.set_defaults(in_service=action is enabling, note=None)


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Drive

    drives = find_site(given.site).drives if given.site else Drive.objects
    _present(drives.select_related("site"), output)


def change(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.libraries import set_drive_service

    note = given.note or ""
    drive = set_drive_service(caller, _named(given), in_service=given.in_service, note=note)
    _present([drive], output)
    if not drive.site.drives.filter(in_service=True).exists():
        output.warn(f"The site {drive.site} now has no drive in service.")


def clean(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.libraries import clean_drive

    done = output.record(clean_drive(caller, _named(given)).result())
    for barcode in done.spent:
        output.warn(f"{barcode} is used up. Replace it.")
    uses = counted(done.uses, "use")
    output.say(f"Cleaned {done.serial} with {done.cleaner}, which has had {uses}.")


def run_test(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.libraries import start_drive_test

    done = start_drive_test(caller, _named(given), given.scratch, given.size).result()
    output.record(done)
    output.table(
        ["Step", "Result", "Detail"],
        ([step.name, "passed" if step.passed else "FAILED", step.detail] for step in done.steps),
    )
    if not done.passed:
        raise Rejected(
            f"{done.serial} failed its test on {done.scratch}. "
            "Try another cartridge, to learn which of the two is at fault."
        )
    output.say(f"{done.serial} passed, and {done.scratch} is blank.")


def _named(given: Namespace) -> "Drive":
    from preservation.storage.ledger.lookups import drive_named

    return drive_named(find_site(given.site), given.serial)


def _present(drives: Iterable["Drive"], output: Output) -> None:
    from preservation.storage.operations.library_status import summarise_drive

    rows = output.record([summarise_drive(drive) for drive in drives], "drives")
    output.table(
        ["Site", "Serial", "Generation", "Compression", "Encryption", "State", "Cleaned", "Note"],
        (
            [
                d.site,
                d.serial,
                d.generation or "",
                {True: "on", False: "off", None: ""}[d.compresses],
                d.encryption or "",
                "in service" if d.in_service else "disabled",
                day_of(d.cleaned_at),
                "; ".join(filter(None, [d.note, *d.alerts])),
            ]
            for d in rows
        ),
    )
    for d in rows:
        if d.wants_cleaning:
            output.warn(f"Run `strongroom drive clean {d.site} {d.serial}`.")
