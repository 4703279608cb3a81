"""A strip that a read needs, and its copy on disk if its cartridge must give up its drive."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from preservation.layouts.maps import GroupMap, StripMap
from preservation.ranges import Ranges


@dataclass
class StagedStrip:
    """One strip, with its rows that are still expected from tape, and those that are on disk."""

    group: GroupMap
    strip: StripMap
    disk_copy: Path
    expected: Ranges = field(default_factory=Ranges)
    on_disk: Ranges = field(default_factory=Ranges)
    _unreadable: Ranges = field(default_factory=Ranges)

    @property
    def block_size(self) -> int:
        return self.group.geometry.block_size

    def copy_to_disk(self, rows: range, from_tape: Callable[[int], bytes | None]) -> None:
        """Copy those of the rows that are still expected."""
        self.disk_copy.touch()
        with self.disk_copy.open("r+b") as file:
            for row in rows:
                if row not in self.expected:
                    continue
                if (block := from_tape(row)) is None:
                    self._unreadable.add(range(row, row + 1))
                else:
                    file.seek(self._place(row))
                    file.write(block)
                self.on_disk.add(range(row, row + 1))

    def from_disk(self, row: int) -> bytes | None:
        """Return a copied block, or None if the tape could not give it."""
        if row in self._unreadable:
            return None
        with self.disk_copy.open("rb") as file:
            file.seek(self._place(row))
            return file.read(self.strip.length_at(row, self.block_size))

    def discard(self) -> None:
        self.expected = Ranges()
        self.disk_copy.unlink(missing_ok=True)

    def _place(self, row: int) -> int:
        return (row - self.strip.first_row) * self.block_size
