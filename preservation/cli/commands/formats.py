"""List the file formats that each family holds, and watch those that are at risk."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from typing import Any

from preservation.cli.arguments import Subcommands, add_format, text
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.output import Output
from preservation.units import counted, format_size


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--family", type=text, metavar="NAME", help="only this family")
    add_format(parser)
    actions = Subcommands(parser, default=run, metavar="[ACTION]")
    reporting = actions.add("risks", risks, "the files of watched formats, or of unknown ones")
    reporting.add_argument("--family", type=text, default=SUPPRESS, metavar="NAME")
    add_format(reporting, SUPPRESS)
    actions.add("watch-list", list_watched, "list the watched formats")
    watching = actions.add("watch", watch, "watch a format, or change its entry")
    watching.add_argument("--risk", type=text, required=True, metavar="high|medium|low")
    watching.add_argument("--advice", metavar="TEXT", help="why it is watched, and what to do")
    watching.add_argument("--name", metavar="TEXT", help="for a format that you do not hold yet")
    dropping = actions.add("unwatch", unwatch, "take a format off the watch list")
    for action in (watching, dropping):
        action.add_argument("puid", type=text, metavar="PUID", help="a PRONOM id, like fmt/38")


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.access.package_files import format_inventory

    holdings = output.record(
        format_inventory(given.family, file_format=given.file_format), "formats"
    )
    output.table(
        ["Family", "PUID", "Format", "Files", "Size"],
        ([h.family, h.puid, h.name, f"{h.files:,}", format_size(h.bytes)] for h in holdings),
        if_empty="No file is of that format."
        if given.file_format
        else "There are no files yet. Add some with `strongroom ingest PATH`.",
    )
    _give_totals(holdings, output)


def risks(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.planning.formats.watch_list import format_risks

    found = output.record(format_risks(given.family, given.file_format), "risks")
    output.table(
        ["Risk", "Family", "PUID", "Format", "Files", "Size", "Advice"],
        (
            [e.risk, e.family, e.puid, e.format, f"{e.files:,}", format_size(e.bytes), e.advice]
            for e in found
        ),
        if_empty="No file is of a watched format, and none went unidentified.",
    )
    _give_totals(found, output)


def _give_totals(rows: list[Any], output: Output) -> None:
    files, size = sum(row.files for row in rows), sum(row.bytes for row in rows)
    output.report["totals"] = {"files": files, "bytes": size}
    if rows:
        output.say(f"Total: {counted(files, 'file')}, {format_size(size)}.")


def list_watched(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.planning.formats.watch_list import watch_list

    watched = output.record(list(watch_list().values()), "watch_list")
    output.table(
        ["PUID", "Format", "Risk", "Entry", "Advice"],
        ([w.puid, w.name, w.risk, "own" if w.own else "starting", w.advice] for w in watched),
    )
    output.say(
        "Starting entries are model-labelled: suggested by an AI model, not reviewed by a person."
    )
    output.say("Change any with `strongroom formats watch`.")


def watch(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.planning import watch_format
    from preservation.planning.formats.watch_list import files_held

    entry = watch_format(caller, given.puid, given.risk, given.advice, given.name)
    output.record(entry)
    held = counted(files_held()[entry.puid], "such file")
    output.say(f"{entry.puid} is watched, at {entry.risk} risk. The archive holds {held}.")


def unwatch(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.planning import unwatch_format

    output.report["removed"] = puid = unwatch_format(caller, given.puid).puid
    output.say(f"{puid} is no longer watched.")
