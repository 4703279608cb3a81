"""The manifest that lists the strips and chunks in a folder of pending parity."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from crc32c import crc32c

from preservation.errors import Unfinished
from preservation.syncing import sync

MANIFEST = "manifest"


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
