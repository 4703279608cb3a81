"""List cartridges, move them between library and shelf, release them, or erase retired ones."""

import sys
from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import BARCODES_HELP, Subcommands, add_batch, add_yes, text
from preservation.cli.opening import find_site, open_archive, open_as_caller
from preservation.cli.outcomes import require_success
from preservation.cli.output import Output
from preservation.errors import Rejected, Unfinished, WrongUsage
from preservation.units import counted, format_size


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    listing = actions.add("list", list_all, "list the cartridges")
    listing.add_argument("--site", type=text, metavar="NAME", help="only this site's")
    listing.add_argument("--state", type=text, help="only those in this state, such as retired")
    listing.add_argument("--condition", type=text, help="only those shelved, suspect or missing")
    listing.add_argument("--batch", type=text, metavar="NAME", help="only those of this purchase")
    listing.add_argument("--shelf", type=text, metavar="TEXT", help="only those kept at this place")
    exporting = actions.add("export", export, "send cartridges out through the mail slots")
    shelving = actions.add("shelve", shelve, "say where cartridges are that are already out")
    importing = actions.add("import", import_all, "take in everything in the mail slots")
    adding = actions.add("add", add, "register cartridges for a standalone drive")
    losing = actions.add("lost", report_lost_cartridges, "say that cartridges cannot be found")
    releasing = actions.add("release", release, "do without cartridges, so that they can leave")
    erasing = actions.add("erase", erase, "make retired cartridges blank")

    for action in (importing, adding):
        action.add_argument("site", type=text, metavar="SITE")
        add_batch(action)
    for action in (exporting, shelving, adding, losing, releasing, erasing):
        action.add_argument("barcodes", type=text, nargs="+", metavar="BARCODE", help=BARCODES_HELP)
    for action in (exporting, shelving):
        action.add_argument(
            "--shelf", type=text, required=True, metavar="PLACE", help="where they are to be kept"
        )
    exporting.add_argument("--no-wait", action="store_true", help="stop when the slots are full")
    erasing.add_argument(
        "--long", action="store_true", help="overwrite even those that hold no deleted package"
    )
    add_yes(erasing)
    add_yes(releasing)


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.filters.storage import CartridgeFilter
    from preservation.storage.handling.shelves import place_of
    from preservation.storage.ledger.lookups import all_cartridges

    if given.site:
        find_site(given.site)  # for its message
    filters = CartridgeFilter(vars(given), all_cartridges())
    for name in filters.errors:
        choices = ", ".join(str(value) for value, _ in filters.form.fields[name].choices if value)
        raise WrongUsage(f"{vars(given)[name]!r} is not a {name}. Choose from: {choices}.")
    flags = ("missing", "suspect", "needs_overwriting")
    fields = ("barcode", "state", "shelf", "used", "capacity", "format", *flags)
    rows = output.report["cartridges"] = [
        {name: getattr(c, name) for name in fields}
        | {"site": c.site.name, "set": c.set_id, "family": c.owner and c.owner.name}
        | {"place": place_of(c), "batch": c.batch and c.batch.name}
        for c in filters.qs
    ]
    output.table(
        ["Barcode", "Site", "State", "Family", "Where", "Used", "Trouble"],
        (
            [
                *(c[key] or "" for key in ("barcode", "site", "state", "family", "place")),
                format_size(c["used"]),
                ", ".join(key.replace("_", " ") for key in flags if c[key]),
            ]
            for c in rows
        ),
    )


def export(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.cartridges import export_cartridges
    from preservation.storage.ledger.lookups import cartridges_named

    named = cartridges_named(given.barcodes)
    result = export_cartridges(caller, named, given.shelf, wait=not given.no_wait).result()
    output.record(result)
    output.say(f"Exported {counted(len(result.exported), 'cartridge')}.")
    if lying := ", ".join(result.to_collect):
        output.say(f"Take {lying} from the mail slots at {named[0].site} to {result.shelf}.")
    if result.unfinished:
        raise Unfinished(f"{result.unfinished[0]} Still in: {', '.join(result.left)}.")


def import_all(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.cartridges import import_cartridges

    result = import_cartridges(caller, site := find_site(given.site), given.batch).result()
    output.record(result)
    for heading, barcodes in (("Back in the library", result.returned), ("New", result.new)):
        if barcodes:
            output.say(f"{heading}: {', '.join(barcodes)}.")
    if not any(output.report.values()):
        output.say(f"The mail slots at {site} are empty.")
    left = [f"{each.barcode} stays in the mail slot. {each.reason}" for each in result.refused]
    if left or result.unfinished:
        raise (Rejected if left else Unfinished)(" ".join(left + result.unfinished))


def shelve(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.cartridges import shelve_cartridges

    cartridges = shelve_cartridges(caller, given.barcodes, given.shelf)
    output.report |= {"shelved": [*map(str, cartridges)], "shelf": cartridges[0].shelf}
    output.say(f"Kept at {cartridges[0].shelf}: {', '.join(map(str, cartridges))}.")


def report_lost_cartridges(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.cartridges import report_lost
    from preservation.storage.upkeep.repair import rebuild_outlook

    cartridges = report_lost(caller, given.barcodes)
    output.report["missing"] = barcodes = [*map(str, cartridges)]
    output.say(f"Missing: {', '.join(barcodes)}.")
    output.say(rebuild_outlook(cartridges))
    output.say("An inventory that finds one of them in the library undoes this.")


def add(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.cartridges import register_cartridges

    added = register_cartridges(caller, find_site(given.site), given.barcodes, given.batch)
    output.report["added"] = added
    output.say(f"Added {counted(len(added), 'cartridge')}.")


def release(given: Namespace, output: Output) -> None:
    # A script is not asked, as in 1.0.0. The barcodes that it names are its confirmation.
    is_script = not (sys.stdin and sys.stdin.isatty())
    caller = open_as_caller(output, yes=is_script or getattr(given, "yes", False))
    from preservation.actions.cartridges import release_cartridges

    result = output.record(release_cartridges(caller, given.barcodes).result())
    if result.released:
        output.say(f"Released, with everything still on them: {' '.join(result.released)}.")
    require_success(output.report, output)


def erase(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, yes=given.yes)
    from preservation.actions.cartridges import erase_cartridges

    output.report |= {"erased": [], "erasures": {}, "not_overwritten": []}  # even if it fails
    result = output.record(erase_cartridges(caller, given.barcodes, given.long).result())
    for barcode, erasure in result.erasures.items():
        if barcode in result.not_overwritten:
            output.warn(
                f"The drive refused the long erase of {barcode}. It had the short erase, so a "
                "recovery laboratory may still read it. It takes no new data. Destroy it, erase it "
                "again, or name it to `strongroom library label` to use it all the same."
            )
        elif erasure == "long":
            output.say(f"{barcode} had the long erase, which overwrote the whole tape.")
        elif erasure == "short":
            output.say(f"{barcode} had the short erase, which does not overwrite the tape.")
    output.say(f"Erased {counted(len(result.erased), 'cartridge')}.")
