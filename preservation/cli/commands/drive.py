"""List drives, take one out of service, or put it back."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output

if TYPE_CHECKING:
    from preservation.catalogue.models import Drive


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    listing = actions.add_parser("list", help="list the drives")
    listing.add_argument("--site", type=text, metavar="NAME", help="only this site's")
    listing.set_defaults(run=list_all)
    disabling = actions.add_parser("disable", help="take a drive out of service")
    enabling = actions.add_parser("enable", help="put a drive back in service")
    disabling.add_argument("--reason", type=text, metavar="TEXT", help="shown in the list")
    for action in (disabling, enabling):
        action.add_argument("site", type=text, metavar="SITE")
        action.add_argument("serial", type=text, metavar="SERIAL")
        action.set_defaults(run=change, in_service=action is enabling, reason=None)


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Drive
    from preservation.storage.libraries import site_named

    drives = site_named(given.site).drives if given.site else Drive.objects
    _present(drives.select_related("site"), output)


def change(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.storage.libraries import site_named
    from preservation.storage.sites import set_drive

    site = site_named(given.site)
    drive = set_drive(site, given.serial, in_service=given.in_service, note=given.reason or "")
    _present([drive], output)
    if not site.drives.filter(in_service=True).exists():
        output.warn(f"The site {site} now has no drive in service.")


def _present(drives: Iterable["Drive"], output: Output) -> None:
    rows = output.report["drives"] = [
        {"site": d.site.name, "serial": d.serial, "in_service": d.in_service, "note": d.note}
        for d in drives
    ]
    output.table(
        ["Site", "Serial", "State", "Note"],
        (
            [d["site"], d["serial"], "in service" if d["in_service"] else "disabled", d["note"]]
            for d in rows
        ),
    )
