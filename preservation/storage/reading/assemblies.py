"""Makes assemblies, which collect a bag's bytes and check them against the catalogue's list."""

import hashlib

from preservation.catalogue.models import Version
from preservation.jobs.run import Run
from preservation.packages.assembly import Assembly, Frame, Trust
from preservation.packages.entries import Entry
from preservation.packages.inventory import MANIFEST
from preservation.packages.listing import DERIVED, derived_content
from preservation.packages.sinks import PackedSink


def packed_assembly(
    version: Version, sink: PackedSink, entries: list[Entry] | None = None
) -> Assembly:
    """Return an assembly for the version's whole packed bag. Pass `entries` if they are loaded."""
    entries = list(version.files.all().entries()) if entries is None else entries
    return Assembly(entries, sink, Frame(version.size, version.seal))


def verifying_sink(run: Run, name: str) -> PackedSink:
    """Return a sink for bytes that are to be verified but not kept."""
    return PackedSink(run.scratch / f"trial.{name}", keeps_all=False)


def remake_tag_files(version: Version, assembly: Assembly) -> None:
    """Regenerate from the catalogue those failed tag files that can be derived from its list."""
    remade = False
    for file in assembly.failed_files():
        if file.path in DERIVED:
            rows = version.contents() if file.path == MANIFEST else version.files.all()
            content = b"".join(derived_content(file.path, list(rows.entries())))
            if hashlib.sha256(content).hexdigest() == file.sha256:
                assembly.accept(file.offset, content, Trust.SURE)
                remade = True
    if remade:
        assembly.settle()
