"""Listing a bag's files from its tag files, which lie at its end."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import BinaryIO

from preservation.catalogue.models import Copy, Site, Version
from preservation.jobs.run import Run
from preservation.packages.assembly import Assembly
from preservation.packages.entries import Entry, Kind
from preservation.packages.inventory import INVENTORY, DamagedTags, read_entries
from preservation.packages.sinks import PackedSink
from preservation.storage import spool
from preservation.storage.drives.grants import NoDrive, NoDriveOfItsKind
from preservation.storage.libraries import SiteOffline
from preservation.storage.reading import OutOfReach, read_copies

UNKNOWN = "0" * 64


@dataclass
class Tail:
    """Neither the version nor its copies need be saved yet."""

    version: Version
    sources: list[Copy]  # the best first
    entries: list[Entry] = field(default_factory=list)


def stand_in(version: Version) -> Entry:
    """All the tag files as one that no bytes match, so that an unlisted bag never passes."""
    size = version.size - version.tags_offset
    return Entry(INVENTORY, Kind.FILE, version.tags_offset, size, UNKNOWN)


def read_tails(run: Run, tails: Sequence[Tail], spooled: set[str]) -> None:
    """Try copy after copy, keeping the sure bytes of each, until the tag files prove themselves."""
    waiting = []
    for number, tail in enumerate(tails):
        if (name := str(tail.version)) in spooled and (bag := spool.form().open(name)):
            _parse(tail, bag)
        path = run.scratch / f"tail.{number}"
        waiting.append((tail, Assembly([stand_in(tail.version)], PackedSink(path)), path))
    paths = [path for _, _, path in waiting]
    while waiting := [each for each in waiting if each[0].sources and not each[0].entries]:
        rounds = defaultdict(list)
        for tail, assembly, _ in waiting:
            copy = tail.sources.pop(0)
            rounds[copy.container.target.site].append((copy, assembly))
        for site, readings in rounds.items():
            _read(run, site, readings)
        for tail, _, path in waiting:
            if path.exists():
                _parse(tail, path.open("rb"))
    for path in paths:
        path.unlink(missing_ok=True)


def _read(run: Run, site: Site, readings: list[tuple[Copy, Assembly]]) -> None:
    """As much as can be had. The rest is left to the next copies."""
    try:
        read_copies(run, site, readings)
    except NoDriveOfItsKind:  # that ended the read, though other containers may need no such drive
        by_container = defaultdict(list)
        for copy, assembly in readings:
            by_container[copy.container_id].append((copy, assembly))
        for some in by_container.values() if len(by_container) > 1 else ():
            _read(run, site, some)
    except (SiteOffline, NoDrive):
        if any(copy.pk is None for copy, _ in readings):
            raise  # it was there a moment ago, and its new copies must not go in as damaged
    except OutOfReach:
        pass


def _parse(tail: Tail, file: BinaryIO) -> None:
    with file, suppress(DamagedTags):
        file.seek(tail.version.tags_offset)
        tail.entries = read_entries(file, tail.version.tags_offset)
