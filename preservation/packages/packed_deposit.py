"""A deposit's files once they are packed, as the file steps read them.

The steps read the packed bytes and not the source, so they check exactly what is preserved.
"""

import io
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from preservation.packages.entries import Entry

SUBMISSION = "metadata/submission"  # where a deposited bag's own tag files are kept


@dataclass(frozen=True)
class PackedDeposit:
    packed: Path  # flushed at least as far as these entries
    payload: Sequence[Entry]  # below data/objects
    submission: Sequence[Entry] = ()  # below SUBMISSION

    def open(self, file: Entry) -> BinaryIO:
        return io.BufferedReader(_Window(self.packed, file))


class _Window(io.RawIOBase):
    """One file's content within the packed bag."""

    def __init__(self, packed: Path, file: Entry) -> None:
        self._packed = packed.open("rb", buffering=0)
        self._file = file
        self._at = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, self._file.size)[whence])
        return self._at

    def readinto(self, buffer: Any) -> int:
        room = memoryview(buffer)[: max(0, self._file.size - self._at)]
        count = os.preadv(self._packed.fileno(), [room], self._file.offset + self._at)
        self._at += count
        return count

    def close(self) -> None:
        self._packed.close()
        super().close()
