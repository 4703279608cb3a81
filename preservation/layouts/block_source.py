"""Reads blocks from any number of cartridges, with however few drives there are.

The caller announces what it will read. When a cartridge must give up its drive, all that is still
expected from it is first copied to disk, so that it is mounted only once.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from preservation.layouts.damage import DamageLog, Fault
from preservation.layouts.maps import GroupMap, StripMap
from preservation.layouts.read_ahead import ReadAhead, StripRows
from preservation.parity.codec import Block
from preservation.ranges import Ranges, overlap
from preservation.tape import errors
from preservation.tape.appending import RecordMap
from preservation.tape.devices import TapeDrive, read_file
from preservation.tape.held_drives import HeldDrives
from preservation.units import MIB

Result = TypeVar("Result")

READ_ATTEMPTS = 2  # in one drive; hard errors are often transient
MOST_DRIVE_FAULTS = 3  # at one place in one drive; a reset passes, but a broken drive does not
_READ_AHEAD = 2 * MIB


@dataclass
class _StripState:
    """One strip, with its rows that are expected, copied to disk or unreadable."""

    group: GroupMap
    strip: StripMap
    disk_copy: Path
    expected: Ranges = field(default_factory=Ranges)
    on_disk: Ranges = field(default_factory=Ranges)
    unreadable: Ranges = field(default_factory=Ranges)

    @property
    def block_size(self) -> int:
        return self.group.geometry.block_size

    def place(self, row: int) -> int:
        return (row - self.strip.first_row) * self.block_size


class BlockSource:
    """Gives blocks and records, retrying failed reads. A parameter of this type is named `feed`."""

    def __init__(self, deck: HeldDrives, scratch: Path, damage: DamageLog) -> None:
        self.damage = damage
        # By barcode, what to do once a cartridge's records have been checked.
        self.at_end: dict[str, Callable[[TapeDrive], bool]] = {}
        self._deck = deck
        self._scratch = scratch
        self._taps: defaultdict[str, dict[int, _StripState]] = defaultdict(dict)
        self._records: defaultdict[str, list[RecordMap]] = defaultdict(list)
        self._tried_elsewhere: set[str] = set()
        self._doubted: set[str] = set()  # cartridges whose label was read again after a failure
        self._moving = False
        self._met_end = False  # whether the latest failed read met the end of data
        self._ahead = ReadAhead(deck)

    def expect(self, group: GroupMap, strip: StripMap, rows: range) -> None:
        disk_copy = self._scratch / f"{strip.barcode}.{strip.file}"
        tap = self._taps[strip.barcode].setdefault(strip.file, _StripState(group, strip, disk_copy))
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
        """Read the rows in parallel from the mounted strips that have no record to check first."""
        strips, stretches = list(strips), []
        for strip in strips:  # checking a label may move cartridges, so it is done for all first
            if strip.barcode in self._deck.mounted and strip.barcode not in self._deck.checked:
                self._persist(strip.barcode, lambda drive: drive)
        for strip in strips:
            drive, records = self._deck.mounted.get(strip.barcode), self._records.get(strip.barcode)
            run = overlap(rows, strip.rows(block_size))
            is_copied = self._taps[strip.barcode][strip.file].on_disk.overlaps(run)
            is_ready = strip.barcode in self._deck.checked and not is_copied
            if drive and is_ready and not (records and records[0].file < strip.file):
                stretches.append(StripRows(drive, strip, run))
        self._ahead.fill(stretches, block_size)

    def block(self, strip: StripMap, row: int) -> bytes | None:
        """Return a block of an expected strip, or None if it cannot be read."""
        tap = self._taps[strip.barcode][strip.file]
        if row not in tap.on_disk:
            return self._from_tape(tap, row)
        if row in tap.unreadable:
            return None
        with tap.disk_copy.open("rb") as file:
            file.seek(tap.place(row))
            return file.read(strip.length_at(row, tap.block_size))

    def record(self, barcode: str, file: int) -> bytes | None:
        """Return a label or an index record, or None if it cannot be read."""

        def read(drive: TapeDrive) -> bytes:
            label = self._deck.labels.pop(barcode, None) if file == 0 else None
            return label or read_file(drive, file)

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
                tap.expected = Ranges()
                tap.disk_copy.unlink(missing_ok=True)
        for barcode in sorted(self._records, key=lambda code: code not in self._deck.mounted):
            self._check_records(barcode)

    def _from_tape(self, tap: _StripState, row: int) -> bytes | None:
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

    def _check_records(self, barcode: str, before: float = float("inf")) -> None:
        waiting = self._records.get(barcode)
        while waiting and waiting[0].file < before:
            self._check(waiting.pop(0))
        if before == float("inf") and (look := self.at_end.pop(barcode, None)):
            self._persist(barcode, look)

    def _check(self, record: RecordMap) -> None:
        content = self.record(record.barcode, record.file)
        if content is None or not self.is_as_written(record, content):
            fault = Fault.POINTED if content is None else Fault.UNPOINTED
            self.damage[record.barcode, fault].records.add(record.file)

    def _read_in_file(
        self, barcode: str, file: int, read: Callable[[TapeDrive], Result]
    ) -> Result | None:
        """Read as `_persist` does. If the recorded data ends here, no later file is left either."""
        self._met_end = False
        result = self._persist(barcode, read)
        if result is None and self._met_end and barcode in self._deck.present:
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
            return self._in_any_drive(barcode, read)
        except errors.Unloadable as failure:
            self.damage[barcode, Fault.POINTED].load_failure = failure.why
            return None
        except (errors.CartridgeUnreachable, errors.DriveFault) as obstacle:
            self._deck.do_without(barcode, obstacle)
            return None

    def _in_any_drive(self, barcode: str, read: Callable[[TapeDrive], Result]) -> Result | None:
        try:
            result = self._attempt(barcode, read)
            if result is None and barcode in self._deck.mounted and barcode not in self._doubted:
                # The drive may have stopped reading since the mount. The label check finds out.
                self._doubted.add(barcode)
                self._deck.checked.discard(barcode)
                doubted = self._deck.mounted[barcode]
                with suppress(errors.CartridgeMissing):
                    if self._deck.mount(barcode) is not doubted:
                        result = self._attempt(barcode, read)
        except errors.DriveFault:
            if (result := self._try_elsewhere(barcode, read)) is None:
                raise
        return self._try_elsewhere(barcode, read) if result is None else result

    def _try_elsewhere(self, barcode: str, read: Callable[[TapeDrive], Result]) -> Result | None:
        first = self._deck.mounted.get(barcode)
        if first is None or self._moving or barcode in (*self._tried_elsewhere, *self._deck.stuck):
            return None
        self._tried_elsewhere.add(barcode)
        if (second := self._another_drive(barcode)) is None:
            return None
        self._deck.unmount(barcode)
        try:
            result = self._attempt(barcode, read, second)
        except errors.DriveFault:  # the second drive is faulty, so the rest is read in the first
            self._deck.unmount(barcode)
            with suppress(errors.MediumError):
                self._deck.mount(barcode, first)
            return None
        if result is not None and first in self._deck.empty_drives():
            self._deck.blame(first, barcode)
        return result

    def _attempt(
        self, barcode: str, read: Callable[[TapeDrive], Result], drive: TapeDrive | None = None
    ) -> Result | None:
        failures = faults = 0
        while failures < READ_ATTEMPTS:
            try:
                return read(self._deck.mount(barcode, drive))
            except errors.Unloadable:  # it has been tried in other drives already
                raise
            except (errors.MediumError, errors.EndOfData, errors.CartridgeMissing) as failure:
                failures += 1
                self._met_end = isinstance(failure, errors.EndOfData)
            except errors.DriveFault:
                faults += 1
                if faults == MOST_DRIVE_FAULTS:
                    raise
        return None

    def _another_drive(self, barcode: str) -> TapeDrive | None:
        if not self._deck.empty_drives() and not self._deck.grow():
            if len(self._deck.drives) <= 1:
                return None
            self._moving = True  # the cartridge being unloaded must not try another drive too
            self._put_away(self._least_needed(but=barcode))
            self._moving = False
        return next(iter(self._deck.empty_drives()), None)

    def _make_room(self, barcode: str) -> None:
        while self._deck.mounted and not self._deck.takes(barcode):
            self._put_away(min(self._deck.mounted))
        self._deck.turn_to(barcode)
        deck = self._deck
        while deck.drives and not (barcode in (*deck.mounted, *deck.stuck) or deck.empty_drives()):
            self._put_away(self._least_needed(but=barcode))

    def _least_needed(self, but: str) -> str:
        def still_expected(barcode: str) -> int:
            return sum(len(tap.expected) for tap in self._taps[barcode].values())

        return min(self._deck.mounted.keys() - {but}, key=lambda b: (still_expected(b), b))

    def _put_away(self, barcode: str) -> None:
        for _, tap in sorted(self._taps[barcode].items()):
            if tap.expected:
                self._copy_to_disk(tap)
        self._check_records(barcode)
        self._deck.unmount(barcode)

    def _copy_to_disk(self, tap: _StripState) -> None:
        tap.disk_copy.touch()
        with tap.disk_copy.open("r+b") as file:
            for run in list(tap.expected):
                for row in run:
                    if (block := self._from_tape(tap, row)) is None:
                        tap.unreadable.add(range(row, row + 1))
                    else:
                        file.seek(tap.place(row))
                        file.write(block)
                tap.on_disk.add(run)
