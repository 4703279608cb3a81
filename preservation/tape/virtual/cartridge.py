"""A folder as a cartridge: one numbered file for each tape file."""

import os
from collections import Counter
from io import FileIO
from pathlib import Path

from preservation.tape.generations import generation_of
from preservation.tape.virtual import state
from preservation.units import KIB, MIB

Runs = list[list[int]]  # a tape file's records, as [size, how many in a row]

_STATE = "cartridge.json"
_COUNTS = "counts.json"
_UNKNOWN_RECORD = 256 * KIB


def early_warning(capacity: int) -> int:
    """Return where the warning of the tape's end comes, with room for a block and an index."""
    return capacity - min(capacity // 2, max(384 * KIB, capacity // 200))


class VirtualCartridge:
    """A cartridge. Record sizes are saved at each sync; without them, the reader's size is used."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.barcode = folder.name
        saved = state.load(folder / _STATE)
        generation = generation_of(self.barcode)
        self.capacity: int = saved.get("capacity", generation.capacity if generation else 2**50)
        self.files: list[Runs | None] = saved.get("files", [])
        self.synced = len(self.files)
        sizes = {int(path.name): path.stat().st_size for path in folder.glob("[0-9]" * 6)}
        self.files += [None] * (max(sizes, default=-1) + 1 - self.synced)
        self.used = sum(sizes.values())
        # A write that was cut off leaves a last file with no filemark.
        self.filemarks = len(self.files) - (bool(saved) and len(self.files) > self.synced)
        self.counts = Counter(state.load(folder / _COUNTS))
        self._starts = [0]  # the offsets of the files, as far as they have been asked for
        self._open: dict[tuple[int, str], FileIO] = {}  # the one file under the head

    @classmethod
    def create(cls, folder: Path, capacity: int) -> None:
        folder.mkdir(parents=True)
        state.save(folder / _STATE, {"capacity": capacity, "files": []})

    @property
    def early_warning(self) -> int:
        return early_warning(self.capacity)

    @property
    def physical_end(self) -> int:
        """Where writes fail. On a tiny cartridge this is past `capacity`, so that an index fits."""
        return max(self.capacity, self.early_warning + 8 * MIB)

    def path(self, file: int) -> Path:
        return self.folder / f"{file:06}"

    def find(self, file: int, record: int, size: int = 0) -> tuple[int, int] | None:
        """Return the offset and length of a record, or None if the file ends before it."""
        if (runs := self.files[file]) is None:
            size = size or _UNKNOWN_RECORD
            offset = record * size
            left = self.path(file).stat().st_size - offset
            return (offset, min(size, left)) if left > 0 else None
        offset = 0
        for length, repeats in runs:
            if record < repeats:
                return offset + record * length, length
            offset += repeats * length
            record -= repeats
        return None

    def offset(self, file: int, record: int) -> int:
        """Return the bytes before a record, for timing. A file with unknown records counts as 0."""
        while len(self._starts) <= file:
            runs = self.files[len(self._starts) - 1] or []
            self._starts.append(self._starts[-1] + sum(size * repeats for size, repeats in runs))
        offset = self._starts[file]
        for size, repeats in (self.files[file] or []) if file < len(self.files) else []:
            passed = min(record, repeats)
            offset, record = offset + size * passed, record - passed
        return offset

    def read(self, file: int, offset: int, size: int) -> bytes:
        return os.pread(self._opened(file, "r").fileno(), size, offset)

    def append(self, record: bytes | memoryview) -> None:
        if self.filemarks == len(self.files):
            self.files.append([])
        file, rest = self._opened(self.filemarks, "a"), memoryview(record)
        while rest:  # a disk that is nearly full takes a part, and refuses the next
            rest = rest[file.write(rest) :]
        self.used += len(record)
        if (runs := self.files[-1]) is not None and record:
            if not runs or runs[-1][0] != len(record):
                runs.append([len(record), 0])
            runs[-1][1] += 1

    def add_filemark(self) -> None:
        self.append(b"")
        self.close_file()
        self.filemarks += 1

    def close_file(self) -> None:
        """Close the open file, so that the next read sees any change made to it meanwhile."""
        while self._open:
            self._open.popitem()[1].close()

    def sync(self) -> None:
        for file in range(self.synced, len(self.files)):
            state.sync(self.path(file))
        self.synced = self.filemarks
        self._save()

    def cut_back(self, files: int) -> None:
        """Keep only the first `files` tape files."""
        self.close_file()
        for file in reversed(range(files, len(self.files))):
            self.path(file).unlink(missing_ok=True)
        del self.files[files:]
        del self._starts[files + 1 :]
        self.filemarks = self.synced = files
        self.used = sum(map(os.path.getsize, self.folder.glob("[0-9]" * 6)))
        self._save()

    def save_counts(self) -> None:
        with state.if_writable():
            state.save(self.folder / _COUNTS, self.counts)

    def _opened(self, file: int, mode: str) -> FileIO:
        if (file, mode) not in self._open:
            self.close_file()
            self._open[file, mode] = FileIO(self.path(file), mode)
        return self._open[file, mode]

    def _save(self) -> None:
        synced = {"capacity": self.capacity, "files": self.files[: self.synced]}
        state.save(self.folder / _STATE, synced, durably=True)
