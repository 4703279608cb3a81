"""List drives, clean or test one, take it out of service, or put it back."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.errors import Rejected
from preservation.units import counted, parse_size

if TYPE_CHECKING:
    from preservation.catalogue.models import Drive


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    listing = actions.add_parser("list", help="list the drives")
    listing.add_argument("--site", type=text, metavar="NAME", help="only this site's")
    listing.set_defaults(run=list_all)
    disabling = actions.add_parser("disable", help="take a drive out of service")
    enabling = actions.add_parser("enable", help="put a drive back in service")
    disabling.add_argument("--note", type=text, metavar="TEXT", help="shown in the list")
    cleaning = actions.add_parser("clean", help="run a cleaning cartridge in a drive")
    testing = actions.add_parser("test", help="qualify a drive, on a blank cartridge")
    testing.add_argument("--scratch", type=text, required=True, metavar="BARCODE", help="a blank")
    testing.add_argument("--size", type=parse_size, default="1G", help="how much to time (1G)")
    for action, run in (
        (disabling, change),
        (enabling, change),
        (cleaning, clean),
        (testing, qualify),
    ):
        action.add_argument("site", type=text, metavar="SITE")
        action.add_argument("serial", type=text, metavar="SERIAL")
        action.set_defaults(run=run, in_service=action is enabling, note=None)


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Drive
    from preservation.storage.ledger.lookups import site_named

    drives = site_named(given.site).drives if given.site else Drive.objects
    _present(drives.select_related("site"), output)


def change(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.storage.ledger.lookups import site_named
    from preservation.storage.operations.sites import set_drive

    site = site_named(given.site)
    drive = set_drive(site, given.serial, in_service=given.in_service, note=given.note or "")
    _present([drive], output)
    if not site.drives.filter(in_service=True).exists():
        output.warn(f"The site {site} now has no drive in service.")


def clean(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.jobs.runner import run_now

    with output.progress() as watcher:
        done = run_now("clean drive", watcher=watcher, site=given.site, serial=given.serial)
    output.report |= done
    for barcode in done["spent"]:
        output.warn(f"{barcode} is used up. Replace it.")
    uses = counted(done["uses"], "use")
    output.say(f"Cleaned {done['serial']} with {done['cleaner']}, which has had {uses}.")


def qualify(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.jobs.runner import run_now

    choices = {name: getattr(given, name) for name in ("site", "serial", "scratch", "size")}
    with output.progress() as watcher:
        done = run_now("test drive", watcher=watcher, **choices)
    output.report |= done
    output.table(
        ["Step", "Result", "Detail"],
        ([s["name"], "passed" if s["passed"] else "FAILED", s["detail"]] for s in done["steps"]),
    )
    if not done["passed"]:
        raise Rejected(
            f"{done['serial']} failed its test on {done['scratch']}. "
            "Try another cartridge, to learn which of the two is at fault."
        )
    output.say(f"{done['serial']} passed, and {done['scratch']} is blank.")


def _present(drives: Iterable["Drive"], output: Output) -> None:
    from preservation.storage.operations.library_status import drive_summary

    rows = output.report["drives"] = [drive_summary(drive) for drive in drives]
    output.table(
        ["Site", "Serial", "Generation", "Compression", "Encryption", "State", "Cleaned", "Note"],
        (
            [
                d["site"],
                d["serial"],
                d["generation"] or "",
                {True: "on", False: "off", None: ""}[d["compresses"]],
                d["encryption"] or "",
                "in service" if d["in_service"] else "disabled",
                f"{d['cleaned_at']:%Y-%m-%d}" if d["cleaned_at"] else "",
                "; ".join(filter(None, [d["note"], *d["alerts"]])),
            ]
            for d in rows
        ),
    )
    for d in rows:
        if d["wants_cleaning"]:
            output.warn(f"Run `strongroom drive clean {d['site']} {d['serial']}`.")
