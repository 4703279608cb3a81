"""Telling of files of which no sound copy is left."""

from typing import Any

from preservation.cli.output import Output
from preservation.errors import Rejected, Unfinished
from preservation.units import counted


def require_success(result: dict[str, Any], output: Output) -> None:
    refuse_losses(result, output)
    if result["unfinished"]:
        raise Unfinished("\n".join(result["unfinished"]))


def refuse_losses(result: dict[str, Any], output: Output) -> None:
    """Raise if a flush or an audit found anything lost, which outranks any other failure."""
    lost = result["lost"]
    if not lost:
        return
    output.table(
        ["Id", "Lost file"], ([loss["package"], name] for loss in lost for name in loss["files"])
    )
    verdict = (
        f"Files are lost from {counted(len(lost), 'package')}. "
        "`strongroom restore ID --partial` gets back those that are sound."
    )
    raise Rejected("\n".join([verdict, *result["unfinished"]]))
