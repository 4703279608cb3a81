"""List the packages, oldest first."""

from argparse import ArgumentParser, Namespace

from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.units import format_size

_FIELDS = ("id", "title", "state", "family", "files", "bytes")


def configure(parser: ArgumentParser) -> None:
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Package

    rows = Package.objects.values_list("id", "title", "state", "family__name", "files", "bytes")
    packages = output.report["packages"] = [dict(zip(_FIELDS, row, strict=True)) for row in rows]
    output.table(
        ["Id", "State", "Family", "Size", "Title"],
        ([p["id"], p["state"], p["family"], format_size(p["bytes"]), p["title"]] for p in packages),
        if_empty="There are no packages yet. Add one with `strongroom ingest PATH`.",
    )
