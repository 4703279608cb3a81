"""Find tape devices, connect a real library, take its inventory and label its blanks."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from preservation.cli import arguments
from preservation.cli.arguments import BARCODES_HELP, text
from preservation.cli.opening import find_site, open_archive, open_as_caller
from preservation.cli.output import Output
from preservation.errors import Rejected, Unfinished
from preservation.units import counted

if TYPE_CHECKING:
    from preservation.storage.operations.library_status import LibrarySummary


def configure(parser: ArgumentParser) -> None:
    actions = arguments.Subcommands(parser)
    finding = actions.add("discover", discover, "list the changers and drives within reach")
    portals = arguments.repeatable("portals", text, several=False)
    finding.add_argument("--portal", **portals, metavar="HOST:PORT", help="an iSCSI portal to ask")
    finding.add_argument("--site", type=text, metavar="NAME", help="look from this site's host")
    adding = actions.add("add", add, "connect a real library, or more of its drives")
    showing = actions.add("show", show, "show each library as it was last seen")
    showing.add_argument("site", type=text, nargs="?", metavar="SITE")
    counting = actions.add("inventory", inventory, "ask a library what it holds")
    labelling = actions.add("label", label, "label blanks ahead of use")
    for action in (adding, counting, labelling):
        action.add_argument("site", type=text, metavar="SITE")
    arguments.add_device_options(adding)
    arguments.add_batch(labelling)
    labelling.add_argument(
        "barcodes", type=text, nargs="*", metavar="BARCODE", help=f"{BARCODES_HELP} (every blank)"
    )


def discover(given: Namespace, output: Output) -> None:
    if given.site:
        caller = open_as_caller(output)
        from preservation.actions.libraries import discover_devices

        devices = discover_devices(caller, given.portals, find_site(given.site)).result().devices
    else:  # needs no archive, since a recovery begins with it
        from preservation.tape.scsi import discovery

        devices = discovery.discover(given.portals)
    output.record(devices, "devices")
    output.table(
        ["Kind", "Vendor", "Product", "Serial", "Address"],
        ([d.kind, d.vendor, d.product, d.serial, d.address] for d in devices),
        if_empty="No changer or drive was found. For iSCSI, give --portal HOST:PORT.",
    )


def add(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.libraries import connect_library
    from preservation.catalogue.models import Policy

    library = connect_library(caller, given.site, arguments.device_addresses_from(given)).result()
    output.record(library)
    _describe(library, output)
    for serial in library.dropped:
        output.warn(f"The drive {serial} is no longer part of {given.site}.")
    if not Policy.objects.filter(targets__site__name=given.site).exists():
        output.say("It gets copies once a policy names it: see `strongroom policy set`.")


def show(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Site
    from preservation.storage.backends.site_status import refresh
    from preservation.storage.operations.library_status import summarise_library

    refresh()
    sites = [find_site(given.site)] if given.site else Site.objects.all()
    libraries = output.record([summarise_library(site) for site in sites], "libraries")
    for library in libraries:
        _describe(library, output)


def inventory(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.libraries import take_inventory

    library = output.record(take_inventory(caller, find_site(given.site)).result())
    _describe(library, output)


def label(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.libraries import label_blanks

    result = label_blanks(caller, find_site(given.site), given.barcodes, given.batch).result()
    output.record(result)
    output.say(f"Labelled {counted(len(result.labelled), 'cartridge')} at {given.site}.")
    if result.already:
        output.say(f"Labelled before: {', '.join(result.already)}.")
    if troubles := [*result.refused.values(), *result.failed.values()]:
        raise (Rejected if result.refused else Unfinished)("\n".join(troubles))


def _describe(library: "LibrarySummary", output: Output) -> None:
    state = "offline" if library.offline_since else "online"
    output.say(f"{library.name}: {library.kind}, {state}", "bold")
    cleaners = (
        f"{c.barcode} ({'used up' if c.spent else counted(c.uses, 'use')})"
        for c in library.cleaners
    )
    lines = {
        "Address": library.library,
        "Drives": ", ".join(library.serials),
        "Slots": library.slots and f"{library.slots:,}, {library.free_slots:,} free",
        "Cartridges": f"{library.cartridges:,}, {library.blanks:,} blank, "
        f"{library.labelled:,} of those labelled",
        "Unusable": library.why_unusable,
        "Cleaning": ", ".join(cleaners),
        "Foreign": ", ".join(library.foreign),
        "Missing": ", ".join(library.missing),
    }
    output.facts(lines, 12, indent="  ")
    if library.unreadable:
        output.warn(f"No barcode can be read on {counted(library.unreadable, 'cartridge')}.")
    if away := library.out_of_reach:
        output.warn(
            f"The robot cannot reach {counted(len(away), 'cartridge')}, in a magazine that is "
            f"removed or locked: {', '.join(away)}."
        )
    for barcode, owner in library.misplaced.items():
        output.warn(f"{barcode} belongs to the site {owner}, and is not used here. Take it back.")
