"""Make a package of each file, folder, bag, zip or tar."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from preservation.cli.arguments import path, text
from preservation.cli.opening import open_archive
from preservation.cli.outcomes import report_flush
from preservation.cli.output import Output
from preservation.errors import Rejected, Unfinished
from preservation.results import as_data
from preservation.units import counted, format_size

if TYPE_CHECKING:
    from preservation.catalogue.models import Family


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", type=path, metavar="PATH")
    add("--family", type=text, default="default", metavar="NAME", help="made if it is new")
    add(
        "--metadata", type=path, metavar="FILE", help="a description of each package, as XML or CSV"
    )
    add("--keep-packed", action="store_true", help="keep a zip or a tar as one file")
    add(
        "--as-files", action="store_true", help="take what looks like a bag or a SIP as plain files"
    )
    add("--flush", action="store_true", help="write to tape now, instead of when it is due")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    report = output.report
    report |= {"packages": [], "rejected": [], "unfinished": []}
    open_archive()
    from preservation.ingest.families import ensure_family

    family, created = ensure_family(given.family)
    report |= {"family": family.name, "family_created": created}
    if created:
        output.say(f"Made the family {family.name}.")
    try:
        for source in given.paths:
            _ingest(source, family, given, output)
        _flush(given.flush, output)
    finally:
        _present(report["packages"], output)
    if report["rejected"]:
        raise Rejected(f"Rejected {counted(len(report['rejected']), 'path')}.")
    if report["unfinished"]:
        raise Unfinished("\n".join(entry["reason"] for entry in report["unfinished"]))


def _ingest(source: Path, family: "Family", given: Namespace, output: Output) -> None:
    from preservation.ingest.deposits import ingest

    try:
        with output.progress() as watcher:
            deposit = ingest(
                source,
                family,
                metadata=given.metadata,
                keep_packed=given.keep_packed,
                as_files=given.as_files,
                watcher=watcher,
            )
    except Unfinished as error:
        output.report["unfinished"].append({"source": str(source), "reason": str(error)})
        output.warn(f"Not ingested: {source}")
        return
    package = deposit.package
    if package is None:
        output.report["rejected"].append({"source": str(source), "reason": deposit.reason})
        output.warn(f"Rejected {source}: {deposit.reason}")
        return
    output.report["packages"].append(
        {
            "id": str(package.id),
            "source": str(source),
            "title": package.title,
            "state": package.state,
            "files": package.files,
            "bytes": package.bytes,
            "warnings": deposit.warnings,
        }
    )
    for warning in deposit.warnings:
        output.warn(f"{source}: {warning}")


def _flush(asked: bool, output: Output) -> None:
    from preservation.storage.upkeep.flush import flush_all, flush_due

    try:
        with output.progress() as watcher:
            result = as_data(flush_all(watcher) if asked else flush_due(watcher))
        if result is not None:
            output.report["flush"] = result
            report_flush(_for_own_packages(result, output), output)
    except Unfinished as error:
        if asked and not output.report["rejected"]:
            raise
        # A script that saw a failure here would hand in the same files again.
        output.warn(f"The packages are safe in the spool, but not yet on every tape. {error}")


def _for_own_packages(result: dict[str, Any], output: Output) -> dict[str, Any]:
    """Return a flush's result without the troubles of other packages, which become warnings."""
    from preservation.catalogue.models import Package, PackageState

    own = {entry["id"] for entry in output.report["packages"]}
    if others := [loss["package"] for loss in result["lost"] if loss["package"] not in own]:
        output.warn(
            f"Files are lost from {counted(len(others), 'earlier package')}, such as {others[0]}. "
            "`strongroom alerts` names them."
        )
    unfinished = result["unfinished"]
    states = (Package.objects.get(pk=key).state for key in own)
    if own and unfinished and all(state == PackageState.PRESERVED for state in states):
        output.warn(f"Other work of the flush did not finish. {' '.join(unfinished)}")
        unfinished = []
    lost = [loss for loss in result["lost"] if loss["package"] in own]
    return result | {"lost": lost, "unfinished": unfinished}


def _present(packages: list[dict[str, Any]], output: Output) -> None:
    from preservation.catalogue.models import Package

    for entry in packages:
        entry["state"] = Package.objects.get(pk=entry["id"]).state
    output.table(
        ["Id", "State", "Files", "Size", "Title"],
        ([p["id"], p["state"], p["files"], format_size(p["bytes"]), p["title"]] for p in packages),
    )
    if any(entry["state"] == "staged" for entry in packages):
        output.say("Staged packages wait in the spool. `strongroom flush` writes them to tape.")
