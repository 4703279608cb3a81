"""Move what is live off sparse cartridges, and retire them."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import BARCODES_HELP, text
from preservation.cli.opening import open_archive
from preservation.cli.outcomes import require_success
from preservation.cli.output import Output
from preservation.units import format_percent, format_size


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "barcodes",
        type=text,
        nargs="*",
        metavar="BARCODE",
        help=f"{BARCODES_HELP}; these, or their striped sets",
    )
    add("--site", type=text, metavar="NAME", help="only this site's")
    add("--below", type=float, default=0.5, metavar="SHARE", help="the live share (0.5)")
    add("--dry-run", action="store_true", help="list the sets, and change nothing")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.storage.operations.repack import repack_sets, sparse_sets

    choice = {"site": given.site, "cartridges": given.barcodes, "below": given.below}
    report = output.report
    if given.dry_run:
        report["sets"] = [each.summary() for each in sparse_sets(**choice)]
    else:
        with output.progress() as watcher:
            output.record(repack_sets(**choice, watcher=watcher))
    output.table(
        ["Site", "Family", "Size", "Live", "Cartridges", "Obstacle"],
        (
            [
                s["site"],
                s["family"] or "",
                format_size(s["bytes"]),
                format_percent(s["live_share"]),
                " ".join(s["cartridges"]),
                s["obstacle"],
            ]
            for s in report["sets"]
        ),
        if_empty="No set needs repacking.",
    )
    if given.dry_run:
        return
    if retired := " ".join(report["retired"]):
        output.say(f"Retired, and not yet erased. Next: `strongroom cartridge erase {retired}`.")
    require_success(report, output)
