"""Accumulates the parity of one open vertical group on disk, as its strips are written.

Adding a strip writes new files for the chunks that it touches, and then replaces the manifest. So
after a kill the parity includes either the whole strip or none of it.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from crc32c import crc32c

from preservation.errors import Unfinished
from preservation.parity.codec import Block, shares
from preservation.parity.scheme import Scheme
from preservation.syncing import sync
from preservation.units import MIB

MANIFEST = "manifest"

if TYPE_CHECKING:  # NumPy is slow to load, and only the vertical layout comes to use it
    import numpy as np
    from numpy.typing import NDArray

Bytes: TypeAlias = "NDArray[np.uint8]"


class PendingParityDamaged(Unfinished):
    """The pending parity cannot be trusted. Discard it, and add its strips again."""

    def __init__(self, path: Path, fault: str) -> None:
        super().__init__(f"Gathered parity is damaged: {path} {fault}.")
        self.path = path


@dataclass(frozen=True)
class IncludedStrip:
    """A strip that the parity includes."""

    member: int
    first_row: int
    rows: int

    @property
    def end_row(self) -> int:
        return self.first_row + self.rows


@dataclass(frozen=True)
class Chunk:
    """Some rows of every parity strip, in one file for each."""

    generation: int  # in the files' names, so that a fold never writes over what it replaces
    checksums: list[int]


@dataclass
class Manifest:
    """The file that lists the strips and chunks in a folder of pending parity."""

    geometry: str
    chunk_rows: int
    strips: dict[str, IncludedStrip] = field(default_factory=dict)
    chunks: dict[int, Chunk] = field(default_factory=dict)  # those left out are zeros

    @classmethod
    def load(cls, folder: Path) -> "Manifest | None":
        path = folder / MANIFEST
        try:
            checksum, _, body = path.read_bytes().partition(b"\n")
        except FileNotFoundError:
            return None
        if checksum != b"%08x" % crc32c(body):
            raise PendingParityDamaged(path, "fails its checksum")
        facts = json.loads(body)
        return cls(
            facts["geometry"],
            facts["chunk_rows"],
            {key: IncludedStrip(*strip) for key, strip in facts["strips"].items()},
            {int(number): Chunk(*chunk) for number, chunk in facts["chunks"].items()},
        )

    def save(self, folder: Path) -> None:
        """Replace the manifest in one step. The caller syncs the folder."""
        body = json.dumps(vars(self), default=lambda row: [*vars(row).values()]).encode()
        draft = folder / f"{MANIFEST}.draft"
        draft.write_bytes(b"%08x\n" % crc32c(body) + body)
        sync(draft)
        sync(folder)  # the chunks' names must last if the manifest that names them does
        draft.replace(folder / MANIFEST)


class PendingParity:
    """One group's parity in a folder. It caches nothing, and allows one user at a time."""

    def __init__(
        self, folder: Path, scheme: Scheme, block_size: int, chunk_size: int = 4 * MIB
    ) -> None:
        self.folder = folder
        self.scheme = scheme
        self.block_size = block_size
        self._chunk_rows = max(1, chunk_size // block_size)

    def strips(self) -> dict[str, IncludedStrip]:
        return self._manifest().strips

    def rows(self) -> int:
        return max((strip.end_row for strip in self.strips().values()), default=0)

    def fold(self, key: str, member: int, first_row: int, blocks: Iterable[Block]) -> bool:
        """Add a strip durably. Return False, without reading `blocks`, if it is already in."""
        if not 0 <= member < self.scheme.data or first_row < 0:
            raise ValueError(f"A {self.scheme} group has no member {member}, row {first_row}.")
        manifest = self._manifest()
        held = manifest.strips.get(key)
        if held and (held.member, held.first_row) != (member, first_row):
            raise ValueError(f"{key} is held at member {held.member}, row {held.first_row}.")
        self._make_folder()
        try:
            if not held:
                manifest.strips[key] = self._add(manifest, member, first_row, blocks)
                manifest.save(self.folder)
        finally:
            self._sweep()
        return not held

    def parity(self, number: int) -> Iterator[bytes]:
        """Yield the blocks of one parity strip. `number` is from 0 to p-1."""
        import numpy as np

        if not 0 <= number < self.scheme.parity:
            raise ValueError(f"A {self.scheme} group has no parity {number}.")
        manifest, size = self._manifest(), self.block_size
        content = np.empty(manifest.chunk_rows * size, np.uint8)
        for chunk, rows in groupby(range(self.rows()), lambda row: row // manifest.chunk_rows):
            self._read(manifest, chunk, number, content)
            for row in rows:
                at = row % manifest.chunk_rows * size
                yield content[at : at + size].tobytes()

    def discard(self) -> None:
        discard(self.folder)

    def _add(
        self, manifest: Manifest, member: int, first_row: int, blocks: Iterable[Block]
    ) -> IncludedStrip:
        """Write the chunks that the strip changes, and enter them in the unsaved manifest."""
        import numpy as np

        others = (s for s in manifest.strips.values() if s.member == member and s.rows)
        taken = min((s.first_row for s in others if s.end_row > first_row), default=None)
        rows, height, size = 0, manifest.chunk_rows, self.block_size
        sums = np.empty((self.scheme.parity, height * size), np.uint8)
        for chunk, run in groupby(enumerate(blocks, first_row), lambda each: each[0] // height):
            end = max(self._read(manifest, chunk, n, total) for n, total in enumerate(sums))
            for row, block in run:
                if taken is not None and row >= taken:
                    raise ValueError(f"Row {row} of member {member} holds a strip already.")
                if len(block) > size:
                    raise ValueError(f"A block of {len(block)} bytes exceeds {size}.")
                at = row % height * size
                for total, share in zip(sums, shares(self.scheme, member, block), strict=True):
                    total[at : at + len(share)] ^= np.frombuffer(share, np.uint8)
                rows, end = rows + 1, max(end, at + len(block))
            manifest.chunks[chunk] = self._write(chunk, len(manifest.strips), sums[:, :end])
        return IncludedStrip(member, first_row, rows)

    def _manifest(self) -> Manifest:
        geometry = f"{self.scheme} in blocks of {self.block_size}"
        manifest = Manifest.load(self.folder) or Manifest(geometry, self._chunk_rows)
        if manifest.geometry != geometry:
            raise PendingParityDamaged(self.folder, f"is for {manifest.geometry}, not {geometry}")
        return manifest

    def _path(self, chunk: int, number: int, generation: int) -> Path:
        return self.folder / f"{chunk:06}.{number}.{generation}"

    def _read(self, manifest: Manifest, chunk: int, number: int, into: Bytes) -> int:
        """Read a chunk into `into`, padded with zeros, and return its stored length."""
        length = 0
        if stored := manifest.chunks.get(chunk):
            path = self._path(chunk, number, stored.generation)
            try:
                with path.open("rb") as file:
                    length = file.readinto(into.data)
            except FileNotFoundError:
                raise PendingParityDamaged(path, "is missing") from None
            if crc32c(into[:length].data) != stored.checksums[number]:
                raise PendingParityDamaged(path, "fails its checksum")
        into[length:] = 0
        return length

    def _write(self, chunk: int, generation: int, sums: Bytes) -> Chunk:
        for number, total in enumerate(sums):
            path = self._path(chunk, number, generation)
            path.write_bytes(total.data)
            sync(path)
        return Chunk(generation, [crc32c(total.data) for total in sums])

    def _make_folder(self) -> None:
        absent = [path for path in self.folder.parents if not path.exists()]
        self.folder.mkdir(parents=True, exist_ok=True)
        for path in (self.folder, *absent):
            sync(path.parent)

    def _sweep(self) -> None:
        """Sync the manifest, and then remove the files that it does not name."""
        sync(self.folder)
        named = {
            self._path(chunk, number, stored.generation).name
            for chunk, stored in self._manifest().chunks.items()
            for number in range(self.scheme.parity)
        }
        for path in list(self.folder.iterdir()):
            if path.name != MANIFEST and path.name not in named:
                path.unlink()


def discard(folder: Path) -> None:
    """Remove pending parity, the manifest first, so that a kill leaves all of it or none."""
    if folder.is_dir():
        (folder / MANIFEST).unlink(missing_ok=True)
        sync(folder)
        for path in list(folder.iterdir()):
            path.unlink()
        folder.rmdir()
