"""Reads a failed cartridge's groups, and computes its strips into files in the spool."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from django.db.models import QuerySet

from preservation.catalogue.models import Cartridge, Site, Strip
from preservation.jobs.run import Run
from preservation.layouts.damage import DamageLog
from preservation.layouts.reader import ReadRange
from preservation.layouts.rebuilding import ComputedStrip
from preservation.storage import spool
from preservation.storage.ledger.damage import record_and_update_states
from preservation.storage.ledger.placement import group_map, strip_map
from preservation.storage.reading.set_reads import SetRead
from preservation.storage.reading.verify import LARGEST_ROUND


def in_rounds(strips: QuerySet[Strip]) -> Iterator[list[int]]:
    """Yield the keys of as many strips at a time as the spool has room for."""
    room = min(_room(), LARGEST_ROUND)
    keys: list[int] = []
    held = 0
    for key, length in list(strips.values_list("pk", "length")):
        if keys and held + length > room:
            yield keys
            keys, held = [], 0
        keys.append(key)
        held += length
    if keys:
        yield keys


@contextmanager
def computed(run: Run, failed: Cartridge, keys: Sequence[int]) -> Iterator[list[ComputedStrip]]:
    """Yield those of the strips that parity gives whole. Their files last until the block ends."""
    rows = sorted(
        Strip.objects.select_related("cartridge", "group").in_bulk(keys).values(),
        key=lambda row: row.file,
    )
    size = sum(row.length for row in rows)
    spool.require_disk(size)
    run.step(f"Computing what {failed} held", size)
    groups = {group.pk: group_map(group) for group in {row.group for row in rows}}
    strips = [
        ComputedStrip(
            groups[row.group_id], strip_map(row), run.scratch / f"strip.{row.pk}", run.advance
        )
        for row in rows
    ]
    try:
        for wants in _reads(strips):
            _read(run, failed.site, wants)
        yield [strip for strip in strips if strip.is_whole]
    finally:
        for strip in strips:
            strip.path.unlink(missing_ok=True)


def _room() -> int:
    """Return the disk for the computed strips, and again for those that they are computed from."""
    return spool.free_disk() // 4


def _reads(strips: Sequence[ComputedStrip]) -> Iterator[list[ReadRange]]:
    """Cut the strips' rows into reads that fit on disk, through which too few drives pass them."""
    room = left = _room()
    wants: list[ReadRange] = []
    for strip in strips:
        geometry, rows = strip.group.geometry, strip.rows
        row_size = geometry.scheme.width * geometry.block_size
        while rows:
            if wants and left < row_size:
                yield wants
                wants, left = [], room
            taken = rows[: max(1, left // row_size)]
            wants.append(strip.wanted(taken))
            rows, left = rows[len(taken) :], left - len(taken) * row_size
    if wants:
        yield wants


def _read(run: Run, site: Site, wants: list[ReadRange]) -> None:
    """Read whole stripes, so that damage on another member is corrected, and recorded."""
    damage, set_read = DamageLog(), SetRead(run, thorough=True, wants=wants)
    try:
        set_read.read_from(site, damage, needed=set_read.barcodes)
    finally:
        record_and_update_states(damage)
