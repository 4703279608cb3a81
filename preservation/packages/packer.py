"""Writing the members of a bag one after another, hashing each as it passes."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from typing import BinaryIO

from preservation.packages.digests import Digest
from preservation.packages.entries import Entry, Kind
from preservation.packages.manifests import is_payload
from preservation.packages.members import header, padding


class Packer:
    """Writes the members of a bag one after another, hashing each as it passes."""

    def __init__(self, out: BinaryIO, root: str) -> None:
        self.root = root
        self.entries: list[Entry] = []
        self.size = 0
        self.tags_offset = 0  # where the payload ends
        self._out = out
        self._seal = hashlib.sha256()

    @property
    def seal(self) -> str:
        return self._seal.hexdigest()

    def add(self, entry: Entry, content: Iterable[bytes] = ()) -> None:
        """Write one member. Its offset and SHA-256 are filled in here."""
        self._write_frame(header(self.root, entry))
        offset = self.size
        sha256 = self._write_content(content) if entry.kind is Kind.FILE else ""
        if self.size - offset != entry.size:
            raise ValueError(f"{entry.path} gave {self.size - offset} bytes, not {entry.size}")
        self._write_frame(padding(entry.size))
        self.entries.append(replace(entry, offset=offset, sha256=sha256))
        if is_payload(entry):
            self.tags_offset = self.size

    def _write_frame(self, data: bytes) -> None:
        self.size += self._out.write(data)
        self._seal.update(data)

    def _write_content(self, content: Iterable[bytes]) -> str:
        digest = Digest()
        for chunk in content:
            digest.update(chunk)
            self.size += self._out.write(chunk)
        sha256 = digest.hexdigest()
        self._seal.update(bytes.fromhex(sha256))
        return sha256
