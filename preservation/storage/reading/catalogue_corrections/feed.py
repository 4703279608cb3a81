"""Corrects the catalogue's block checksums, during a read, from the index records on tape."""

from dataclasses import replace
from pathlib import Path

from django.db import transaction
from django.db.models import Q

from preservation.catalogue.models import Copy, Record, Strip
from preservation.layouts.block_source import BlockSource
from preservation.layouts.damage import DamageLog
from preservation.layouts.maps import CHECKSUM_SIZE, StripMap, whole_blocks
from preservation.parity.codec import Block
from preservation.storage.ledger.placement import record_map
from preservation.storage.reading.catalogue_corrections.records import (
    correct_record,
    note_correction,
)
from preservation.tape.appending import RecordMap
from preservation.tape.held_drives import HeldDrives
from preservation.tape.index import Index

MOST_INDEXES = 3  # index records to try for one strip


class CorrectingFeed(BlockSource):
    """Reads blocks, and checks the catalogue against the tape before it reports one as damaged."""

    def __init__(self, deck: HeldDrives, scratch: Path, damage: DamageLog) -> None:
        super().__init__(deck, scratch, damage)
        self._rechecked: set[tuple[str, int]] = set()
        self._corrected: dict[tuple[str, int], bytes] = {}

    def is_as_written(self, record: RecordMap, content: bytes) -> bool:
        return record.matches(content) or correct_record(record.barcode, record.file, content)

    def vouches_for(self, strip: StripMap, row: int, block: Block) -> bool:
        if self._corrected and (checksums := self._corrected.get((strip.barcode, strip.file))):
            strip = replace(strip, checksums=checksums)
        return strip.vouches_for(row, block)

    def recheck(self, strip: StripMap) -> bool:
        """Correct the strip's checksums from an index record. Returns whether they changed."""
        if not strip.checksums or (place := (strip.barcode, strip.file)) in self._rechecked:
            return False
        self._rechecked.add(place)
        rows = Strip.objects.filter(cartridge__barcode=strip.barcode, file=strip.file)
        if not (stored := rows.select_related("group").first()):
            return False
        checksums = self._as_indexed(stored, strip.barcode)
        if not checksums or checksums == strip.checksums:
            return False
        self._corrected[place] = checksums
        _correct(stored, checksums)
        return True

    def _as_indexed(self, strip: Strip, barcode: str) -> bytes | None:
        """Return the strip's checksums from the index that follows it, or another of its group.

        An index counts only if it has the SHA-256 that the catalogue recorded for it.
        """
        own = Q(cartridge=strip.cartridge_id, file=strip.file + 1)
        records = Record.objects.select_related("cartridge")
        others = records.filter(group=strip.group_id).exclude(own).order_by("pk")
        readable = [
            r for r in (*records.filter(own), *others) if not self.lacks(r.cartridge.barcode)
        ]
        size = whole_blocks(strip.length, strip.group.block_size) * CHECKSUM_SIZE
        for record in map(record_map, readable[:MOST_INDEXES]):
            content = self.record(record.barcode, record.file)
            if content and self.is_as_written(record, content) and (index := Index.decode(content)):
                for recorded in index.facts.get("group", {}).get("strips", ()):
                    if (recorded["barcode"], recorded["file"]) == (barcode, strip.file):
                        checksums = bytes.fromhex(recorded["crc32c"])[:size]
                        return checksums if len(checksums) == size else None
        return None


@transaction.atomic
def _correct(strip: Strip, checksums: bytes) -> None:
    strip.refresh_from_db(fields=["checksums"])
    if bytes(strip.checksums) != checksums:
        Strip.objects.filter(pk=strip.pk).update(checksums=checksums)
        copies = Copy.objects.filter(container__pieces__group=strip.group_id)
        note_correction(
            f"the block checksums of tape file {strip.file} of {strip.cartridge}",
            "an index record on tape",
            copies.values_list("version__package", flat=True),
        )
