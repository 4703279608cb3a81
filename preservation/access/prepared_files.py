"""Reads any range of a recalled file, and verifies each block before it is sent.

A file's SHA-256 verifies only the whole file. So one pass checks that, and writes the SHA-256 of
each block to a file beside the bag. A file of one block needs no such list.
"""

import errno
import hashlib
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from preservation.errors import Unfinished
from preservation.packages import long_paths
from preservation.packages.digests import Digest
from preservation.packages.sources import shown
from preservation.units import MIB

_BLOCK = MIB  # the lists of digests on disk depend on it, so it cannot change
_DIGEST = 32
_OUT_OF_RESOURCES = (errno.EMFILE, errno.ENFILE, errno.ENOMEM)  # these say nothing of the file


class PreparedFileAltered(Unfinished):
    """A file of a prepared download is no longer what was prepared."""

    def __init__(self, bag: Path, path: Path, fault: str) -> None:
        name = str(path).removeprefix(f"{bag.parent}/").removeprefix(f"{bag.name}/")
        super().__init__(f"{shown(os.fsencode(name))} {fault}.")
        self.bag = bag


@dataclass(frozen=True)
class PreparedFile:
    """A file of a recalled bag, with the size and SHA-256 that it must have."""

    bag: Path
    path: Path
    size: int
    sha256: str

    def verify(self, advance: Callable[[int], None] = lambda size: None) -> int:
        """Verify the whole file's SHA-256, write those of its blocks, and return its CRC-32."""
        whole, digests, crc = Digest(), bytearray(), 0
        for block in self._unverified_blocks(range(self.size)):
            whole.update(block)
            crc = zlib.crc32(block, crc)
            if self.size > _BLOCK:
                digests += hashlib.sha256(block).digest()
            advance(len(block))
        if whole.hexdigest() != self.sha256:
            raise self._mismatch()
        if digests:
            with write_atomically(self._digests_path) as file:
                file.write(digests)
        return crc

    def blocks(self, span: range) -> Iterator[bytes]:
        """Yield the bytes of `span`. A wrong block raises `PreparedFileAltered` instead."""
        if self.size > _BLOCK and not self._digests_path.exists():  # 1.0.0 made none
            self.verify()
        starts = range(span.start - span.start % _BLOCK, span.stop, _BLOCK)
        read = self._unverified_blocks(range(starts.start, span.stop))
        for start, block in zip(starts, read, strict=True):
            if hashlib.sha256(block).digest() != self._digest_at(start):
                raise self._mismatch()
            yield block[max(0, span.start - start) : span.stop - start]

    @property
    def _digests_path(self) -> Path:
        return self.bag.with_name(f"{self.bag.name}.{self.sha256}")

    def _digest_at(self, start: int) -> bytes:
        if self.size <= _BLOCK:
            return bytes.fromhex(self.sha256)
        with open_prepared(self.bag, self._digests_path) as file:
            return os.pread(file.fileno(), _DIGEST, start // _BLOCK * _DIGEST)

    def _unverified_blocks(self, span: range) -> Iterator[bytes]:
        """Yield each whole block that starts in `span`."""
        with open_prepared(self.bag, self.path) as file:
            file.seek(span.start)
            for start in span[::_BLOCK]:
                yield file.read(min(_BLOCK, self.size - start))

    def _mismatch(self) -> PreparedFileAltered:
        return PreparedFileAltered(self.bag, self.path, "no longer matches its SHA-256")


@contextmanager
def open_prepared(bag: Path, path: Path) -> Iterator[BinaryIO]:
    """Open a file of a prepared bag. One that cannot be read counts as altered."""
    try:
        with long_paths.reader(path) as file:
            yield file
    except OSError as error:
        if error.errno in _OUT_OF_RESOURCES:
            raise
        raise PreparedFileAltered(
            bag, path, f"cannot be read: {error.strerror or error}"
        ) from error


@contextmanager
def write_atomically(path: Path) -> Iterator[BinaryIO]:
    """Write a file so that no other request sees a part of it."""
    draft = path.with_name(f"{path.name}.{uuid4().hex}")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
