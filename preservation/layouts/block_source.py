"""Reads blocks from any number of cartridges, with however few drives there are.

The caller announces what it will read. When a cartridge must give up its drive, all that is still
expected from it is first copied to disk, so that it is mounted only once.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import TypeVar

from preservation.layouts.damage import DamageLog, Fault
from preservation.layouts.maps import GroupMap, StripMap
from preservation.layouts.read_ahead import ReadAhead, StripRows
from preservation.layouts.read_retries import ReadRetries
from preservation.layouts.staged_strip import StagedStrip
from preservation.parity.codec import Block
from preservation.ranges import overlap
from preservation.tape import errors
from preservation.tape.appending import RecordMap
from preservation.tape.devices import TapeDrive
from preservation.tape.held_drives import HeldDrives
from preservation.units import MIB

Result = TypeVar("Result")
StagedRows = tuple[StagedStrip, range]

_READ_AHEAD = 2 * MIB


class BlockSource:
    """Gives blocks and records, retrying failed reads. A parameter of this type is named `feed`."""

    def __init__(self, deck: HeldDrives, scratch: Path, damage: DamageLog) -> None:
        self.damage = damage
        # By barcode, what to do once a cartridge's records have been checked.
        self.at_end: dict[str, Callable[[TapeDrive], bool]] = {}
        self._deck = deck
        self._scratch = scratch
        self._taps: defaultdict[str, dict[int, StagedStrip]] = defaultdict(dict)
        self._records: defaultdict[str, list[RecordMap]] = defaultdict(list)
        self._retries = ReadRetries(deck, lambda but: self._put_away(self._least_needed(1, but)))
        self._ahead = ReadAhead(deck)

    def expect(self, group: GroupMap, strip: StripMap, rows: range) -> None:
        disk_copy = self._scratch / f"{strip.barcode}.{strip.file}"
        tap = self._taps[strip.barcode].setdefault(strip.file, StagedStrip(group, strip, disk_copy))
        for run in tap.on_disk.gaps_in(overlap(rows, strip.rows(tap.block_size))):
            tap.expected.add(run)

    def lacks(self, barcode: str) -> bool:
        return barcode not in self._deck.present

    def check_in_passing(self, record: RecordMap) -> None:
        """Have a label or an index record checked when the tape comes to it."""
        self._records[record.barcode].append(record)
        self._records[record.barcode].sort(key=lambda waiting: waiting.file)

    def rows_ahead(self, width: int, block_size: int) -> int:
        """Return how many rows to read at a time: many for parallel drives, or else few."""
        return max(1, _READ_AHEAD // (block_size * (1 if self._deck.makes_wait else width)))

    def read_ahead(self, strips: Iterable[StripMap], rows: range, block_size: int) -> None:
        """Have the strips' drives load, seek and read these rows, all at once."""
        wanted = [
            (self._taps[strip.barcode][strip.file], overlap(rows, strip.rows(block_size)))
            for strip in strips
        ]
        on_tape = [tap.strip.barcode for tap, run in wanted if not tap.on_disk.overlaps(run)]
        self._load_ahead(on_tape)
        self._read_at_once(wanted, block_size)

    def block(self, strip: StripMap, row: int) -> bytes | None:
        """Return a block of an expected strip, or None if it cannot be read."""
        tap = self._taps[strip.barcode][strip.file]
        return tap.from_disk(row) if row in tap.on_disk else self._from_tape(tap, row)

    def record(self, barcode: str, file: int) -> bytes | None:
        """Return a label or an index record, or None if it cannot be read."""

        def read(drive: TapeDrive) -> bytes:
            label = self._deck.landmarks[barcode].label if file == 0 else None
            return label or self._ahead.read_record(drive, barcode, file)

        return self._read_in_file(barcode, file, read)

    def is_as_written(self, record: RecordMap, content: bytes) -> bool:
        return record.matches(content)

    def vouches_for(self, strip: StripMap, row: int, block: Block) -> bool:
        return strip.vouches_for(row, block)

    def recheck(self, strip: StripMap) -> bool:
        """Return whether the strip's checksums were wrong, and `vouches_for` now has better ones.

        This class has no other source of checksums. A subclass looks in the index records.
        """
        return False

    def finish(self) -> None:
        """Check the records that no read passed, and clear up."""
        for taps in self._taps.values():
            for tap in taps.values():
                tap.discard()
        self._check_records_at_once(dict.fromkeys(self._records, math.inf))
        for barcode in sorted(self._records, key=lambda code: code not in self._deck.mounted):
            self._check_records(barcode)

    def _load_ahead(self, barcodes: Sequence[str]) -> None:
        """Load the cartridges, one for each drive at a time. A lone one loads when it is read."""
        deck = self._deck
        waiting = [barcode for barcode in barcodes if deck.can_load_early(barcode)]
        while len(together := waiting[: len(deck.drives)]) > 1:
            del waiting[: len(together)]
            self._put_away(self._least_needed(max(0, len(together) - len(deck.empty_drives()))))
            deck.load_together(together)

    def _read_at_once(self, wanted: Sequence[StagedRows], block_size: int) -> None:
        """Read ahead from the mounted strips, after checking the records that lie before them."""
        deck = self._deck
        wanted = [(tap, rows) for tap, rows in wanted if not tap.on_disk.overlaps(rows)]
        for tap, _ in wanted:  # checking a label may move cartridges, so it is done for all first
            if tap.strip.barcode in deck.mounted and tap.strip.barcode not in deck.checked:
                self._persist(tap.strip.barcode, lambda drive: drive)
        self._check_records_at_once({tap.strip.barcode: tap.strip.file for tap, _ in wanted})
        stretches = [
            StripRows(deck.mounted[tap.strip.barcode], tap.strip, rows)
            for tap, rows in wanted
            if self._is_ready(tap.strip.barcode)
            and tap.block_size == block_size
            and not tap.on_disk.overlaps(rows)
        ]
        self._ahead.fill(stretches, block_size)

    def _is_ready(self, barcode: str) -> bool:
        return barcode in self._deck.mounted and barcode in self._deck.checked

    def _from_tape(self, tap: StagedStrip, row: int) -> bytes | None:
        strip, size = tap.strip, tap.strip.length_at(row, tap.block_size)
        tap.expected.remove(range(row, row + 1))
        if block := self._ahead.take_whole(strip, row, size):
            return block

        def read(drive: TapeDrive) -> bytes:
            block = self._ahead.read(drive, strip, row, tap.block_size)
            if block is None or len(block) < size:
                raise errors.MediumError(
                    strip.barcode, f"has a record missing from file {strip.file}"
                )
            if len(block) > size:
                self.damage.note(strip.barcode, Fault.UNPOINTED, tap.group.id, row)
            return block[:size]

        self._check_records(strip.barcode, before=strip.file)
        return self._read_in_file(strip.barcode, strip.file, read)

    def _check_records(self, barcode: str, before: float = math.inf) -> None:
        waiting = self._records.get(barcode)
        while waiting and waiting[0].file < before:
            self._check(waiting.pop(0))
        if before == math.inf and (look := self.at_end.pop(barcode, None)):
            self._persist(barcode, look)

    def _check_records_at_once(self, before: Mapping[str, float]) -> None:
        """Check each mounted cartridge's records up to a file, with the drives seeking together."""
        while due := [
            waiting[0]
            for barcode, file in before.items()
            if (waiting := self._records.get(barcode))
            and waiting[0].file < file
            and self._is_ready(barcode)
        ]:
            known = self._deck.landmarks
            self._ahead.fetch_records([r for r in due if r.file or not known[r.barcode].label])
            for record in due:
                self._check_records(record.barcode, before=record.file + 1)

    def _check(self, record: RecordMap) -> None:
        content = self.record(record.barcode, record.file)
        if content is None or not self.is_as_written(record, content):
            fault = Fault.POINTED if content is None else Fault.UNPOINTED
            self.damage[record.barcode, fault].records.add(record.file)
        elif record.barcode in self._deck.mounted:
            self._deck.landmarks[record.barcode].note(record, content)

    def _read_in_file(
        self, barcode: str, file: int, read: Callable[[TapeDrive], Result]
    ) -> Result | None:
        """Read as `_persist` does. If the recorded data ends here, no later file is left either."""
        self._retries.met_end = False
        result = self._persist(barcode, read)
        if result is None and self._retries.met_end and barcode in self._deck.present:
            self.damage.note_end(barcode, file)
        return result

    def _persist(self, barcode: str, read: Callable[[TapeDrive], Result]) -> Result | None:
        """Read with retries, trying another drive once for each cartridge. Return None on failure.

        A drive's own fault is never blamed on the cartridge: if no other drive helps, the
        cartridge is left out, and `HeldDrives.unreachable` says why.
        """
        if barcode not in self._deck.present:
            return None
        self._make_room(barcode)
        try:
            return self._retries.read(barcode, read)
        except errors.Unloadable as failure:
            self.damage[barcode, Fault.POINTED].load_failure = failure.why
            return None
        except (errors.CartridgeUnreachable, errors.DriveFault) as obstacle:
            self._deck.do_without(barcode, obstacle)
            return None

    def _make_room(self, barcode: str) -> None:
        deck = self._deck
        while deck.mounted and not deck.takes(barcode):
            self._put_away([min(deck.mounted)])
        deck.turn_to(barcode)
        while deck.drives and not (barcode in (*deck.mounted, *deck.stuck) or deck.empty_drives()):
            self._put_away(self._least_needed(1, but=barcode))

    def _least_needed(self, count: int, but: str = "") -> list[str]:
        def still_expected(barcode: str) -> int:
            return sum(len(tap.expected) for tap in self._taps[barcode].values())

        return sorted(self._deck.mounted.keys() - {but}, key=lambda b: (still_expected(b), b))[
            :count
        ]

    def _put_away(self, barcodes: Sequence[str]) -> None:
        """Copy to disk all that is expected from the cartridges, side by side, and unload them."""
        for step in zip_longest(*map(self._expected_from, barcodes)):
            wanted = [each for each in step if each]
            if len(wanted) > 1:  # one alone may go in mid-row, while others' blocks are held
                self._read_at_once(wanted, wanted[0][0].block_size)
            for tap, rows in wanted:
                tap.copy_to_disk(rows, partial(self._from_tape, tap))
        self._check_records_at_once(dict.fromkeys(barcodes, math.inf))
        for barcode in barcodes:
            self._check_records(barcode)
            self._deck.unmount(barcode)

    def _expected_from(self, barcode: str) -> Iterator[StagedRows]:
        for _, tap in sorted(self._taps[barcode].items()):
            step = self.rows_ahead(1, tap.block_size)
            for run in list(tap.expected):
                for first in range(0, len(run), step):
                    yield tap, run[first : first + step]
