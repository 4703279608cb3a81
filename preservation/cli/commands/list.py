"""List the packages, oldest first."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import add_format
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.units import counted, format_size

_FIELDS = ("id", "title", "state", "family", "files", "bytes")


def configure(parser: ArgumentParser) -> None:
    add_format(parser)
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.access.package_files import having_format
    from preservation.catalogue.models import Package, PackageState

    found = Package.objects.filter(having_format(given.file_format))
    rows = found.values_list("id", "title", "state", "family__name", "files", "bytes")
    packages = output.report["packages"] = [dict(zip(_FIELDS, row, strict=True)) for row in rows]
    output.table(
        ["Id", "State", "Storage family", "Size", "Title"],
        ([p["id"], p["state"], p["family"], format_size(p["bytes"]), p["title"]] for p in packages),
        if_empty="No package has a file of that format."
        if given.file_format
        else "There are no packages yet. Add one with `strongroom ingest PATH`.",
    )
    kept = [package for package in packages if package["state"] != PackageState.DELETED]
    files, size = (sum(package[key] for package in kept) for key in ("files", "bytes"))
    output.report["totals"] = {"packages": len(kept), "files": files, "bytes": size}
    if packages:
        deleted = f", not counting {gone:,} deleted" if (gone := len(packages) - len(kept)) else ""
        amounts = [counted(len(kept), "package"), counted(files, "file"), format_size(size)]
        output.say(f"Total: {', '.join(amounts)}{deleted}.")
