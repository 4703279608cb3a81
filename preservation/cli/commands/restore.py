"""Write packages to a folder, checking every byte."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import destination, text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.errors import Rejected, Unfinished
from preservation.units import counted


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("ids", nargs="+", type=text, metavar="ID", help="a package's id, or its beginning")
    add("--to", type=destination, required=True, metavar="DIR", help="each bag goes to DIR/ID")
    add("--site", type=text, metavar="NAME", help="read only this site's cartridges")
    add("--file", metavar="PATH", help="restore only this path below data/objects")
    add("--version", type=int, metavar="N", help="this version instead of the newest")
    add("--partial", action="store_true", help="keep the sound files of a package that fails")
    add("--history", action="store_true", help="also write all its events to DIR/ID.premis.xml")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.access.restore import restore_packages
    from preservation.access.restored_histories import write_history

    with output.progress() as watcher:
        result = restore_packages(
            given.ids,
            given.to,
            site=given.site,
            file=given.file,
            version=given.version,
            partial=given.partial,
            watcher=watcher,
        )
    output.record(result)
    for package in result.restored:
        output.say(f"Restored {given.to / package}")
        if given.history:
            output.say(f"Wrote its history to {write_history(package, given.to)}")
    if any(result.corrected.values()):
        read = counted(result.corrected["pointed"], "read error")
        silent = counted(result.corrected["unpointed"], "silent error")
        output.warn(
            f"Damage was corrected while reading ({read}, {silent}). "
            "`strongroom audit` repairs the copies."
        )
    if failed := result.failed:
        reasons = [f"{failure.id}: {failure.reason}" for failure in failed]
        kind = Unfinished if all(failure.unfinished for failure in failed) else Rejected
        raise kind("\n".join([f"Could not restore {counted(len(failed), 'package')}.", *reasons]))
