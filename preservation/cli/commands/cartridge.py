"""List cartridges, or erase retired ones."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import text
from preservation.cli.confirming import add_yes, confirm
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.errors import WrongUsage
from preservation.units import counted, format_size


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    listing = actions.add_parser("list", help="list the cartridges")
    listing.add_argument("--site", type=text, metavar="NAME", help="only this site's")
    listing.add_argument("--state", type=text, help="only those in this state, such as retired")
    listing.set_defaults(run=list_all)
    erasing = actions.add_parser("erase", help="make retired cartridges blank")
    erasing.add_argument("barcodes", type=text, nargs="+", metavar="BARCODE")
    add_yes(erasing)
    erasing.set_defaults(run=erase)


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Cartridge, CartridgeState
    from preservation.storage.libraries import site_named

    cartridges = (site_named(given.site).cartridges if given.site else Cartridge.objects).all()
    if given.state:
        if given.state not in CartridgeState.values:
            states = ", ".join(CartridgeState.values)
            raise WrongUsage(f"{given.state!r} is not a state. Choose from: {states}.")
        cartridges = cartridges.filter(state=given.state)
    fields = ("barcode", "state", "missing", "suspect", "used", "capacity")
    rows = output.report["cartridges"] = [
        {name: getattr(c, name) for name in fields}
        | {"site": c.site.name, "set": c.set_id, "family": c.set and c.set.family.name}
        for c in cartridges.select_related("site", "set__family")
    ]
    output.table(
        ["Barcode", "Site", "State", "Family", "Used", "Trouble"],
        (
            [
                *(c[key] or "" for key in ("barcode", "site", "state", "family")),
                format_size(c["used"]),
                ", ".join(key for key in ("missing", "suspect") if c[key]),
            ]
            for c in rows
        ),
    )


def erase(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.jobs.runner import run_now
    from preservation.storage.erasing import erasable

    output.report["erased"] = []
    if barcodes := [cartridge.barcode for cartridge in erasable(given.barcodes)]:
        confirm(given, f"Everything on {', '.join(barcodes)} will be gone for good.", "erase")
        with output.progress() as watcher:
            output.report |= run_now("erase", watcher=watcher, barcodes=barcodes)
    output.say(f"Erased {counted(len(output.report['erased']), 'cartridge')}.")
