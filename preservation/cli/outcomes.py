"""Prints how a flush, a repair or an audit ended, and raises the error for its exit status."""

from argparse import ArgumentParser, Namespace
from typing import Any

from preservation.cli.output import Output
from preservation.errors import Rejected, Unfinished
from preservation.results import as_data
from preservation.units import counted

WAITING = "Waiting to be written to storage (staged). To write now, run `strongroom flush`."


def require_success(result: dict[str, Any], output: Output) -> None:
    """Raise if the result, given as its JSON, names a lost file or unfinished work."""
    refuse_losses(result, output)
    if result["unfinished"]:
        raise Unfinished("\n".join(result["unfinished"]))


def refuse_losses(result: dict[str, Any], output: Output) -> None:
    """Print the lost files and raise Rejected, if there are any. That outranks other failures."""
    lost = result["lost"]
    if not lost:
        return
    output.table(
        ["Id", "Title", "Lost file"],
        ([loss["package"], loss.get("title", ""), name] for loss in lost for name in loss["files"]),
    )
    message = (
        f"Files are lost from {counted(len(lost), 'package')}. "
        "`strongroom restore ID --partial` gets back those that are sound."
    )
    raise Rejected("\n".join([message, *result["unfinished"]]))


def report_flush(result: dict[str, Any], output: Output) -> None:
    """Print how a flush went, and raise unless it went well."""
    output.say(
        f"Preserved {counted(result['preserved'], 'package')}, "
        f"with {counted(result['mounts'], 'mount')} and {counted(result['syncs'], 'sync')}."
    )
    if result["waiting"]:
        output.say(f"Still waiting in the spool: {counted(result['waiting'], 'package')}.")
    require_success(result, output)


def add_wait(parser: ArgumentParser) -> None:
    parser.add_argument("--wait", action="store_true", help="make the missing copies now")


def flush_if_waiting(given: Namespace, output: Output) -> None:
    """After a change that calls for new copies, make them if `--wait` was given."""
    from preservation.storage.upkeep.flush import flush_all

    if not given.wait:
        output.say("`strongroom serve` makes any missing copies, and so does `strongroom flush`.")
        return
    with output.progress() as watcher:
        result = output.report["flush"] = as_data(flush_all(watcher))
    if not (result["unfinished"] or result["lost"]):
        output.say("Every package has the copies that its policy asks for.")
    else:
        report_flush(result, output)
