"""Reads part of an object, or downloads all of it into a file, resuming and verifying that."""

import fcntl
import hashlib
import io
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

from preservation.config.current import options
from preservation.storage.bucket import connection
from preservation.units import KIB, MIB, format_size

LEAST_READ, MOST_READ = 64 * KIB, 16 * MIB


def find_object(server: connection.Connection, key: str) -> Any:
    """Return the object's entry in a listing, or None. HEAD cannot tell it from a lost bucket."""
    return next((found for found in server.objects(key) if found["Key"] == key), None)


class ObjectFile(io.BufferedIOBase):
    """An object's bytes, unchecked. Requests grow for as long as the reading is sequential."""

    def __init__(self, server: connection.Connection, key: str) -> None:
        if not (found := find_object(server, key)):
            raise connection.NotInBucket(key)
        self.size: int = found["Size"]
        self.tag: str = found["ETag"]
        self._server, self._key = server, key
        self._at = self._held_from = 0
        self._held = b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self.size)[whence]
        return self._at

    def read(self, size: int | None = -1) -> bytes:
        stop = self.size if size is None or size < 0 else min(self.size, self._at + size)
        pieces = []
        while self._at < stop:
            if not 0 <= self._at - self._held_from < len(self._held):
                self._fetch(stop - self._at)
            pieces.append(self._held[self._at - self._held_from : stop - self._held_from])
            self._at += len(pieces[-1])
        return b"".join(pieces)

    def _fetch(self, wanted: int) -> None:
        runs_on = 0 <= self._at - self._held_from - len(self._held) < LEAST_READ
        ahead = 2 * len(self._held) if runs_on else 0
        length = min(max(wanted, ahead, LEAST_READ), MOST_READ, self.size - self._at)
        span = f"bytes={self._at}-{self._at + length - 1}"
        data = self._server.read(self._key, Range=span, IfMatch=self.tag)
        if len(data) != length:
            raise connection.BucketOffline(
                f"The bucket gave {len(data)} bytes of {self._key} for {span}."
            )
        self._held_from, self._held = self._at, data


def receive(
    server: connection.Connection, key: str, path: Path, advance: Callable[[int], None]
) -> None:
    source = ObjectFile(server, key)
    expected = connection.read_digest(server, key)
    partial = _folder() / f"{_stem(key)}.{_stem(expected)}"
    with _locked(partial) as file:
        resumed = file.seek(0, os.SEEK_END) > 0
        _require_disk(key, source.size - file.tell())
        found = _complete(file, source, advance)
        if found != expected and resumed:  # a power cut can damage what was kept
            file.truncate(0)
            found = _complete(file, source, lambda _: advance(0))
        if found != expected:
            partial.unlink()
            raise connection.ArrivedDamaged(f"{key} came from the bucket with the wrong SHA-256.")
        shutil.move(partial, path)


def discard_partials(key: str) -> None:
    for partial in _folder().glob(f"{_stem(key)}.*"):
        _discard(partial)


def discard_old_partials(before: datetime) -> None:
    for partial in _folder().iterdir():
        with suppress(FileNotFoundError):
            if partial.stat().st_mtime < before.timestamp():
                _discard(partial)


def _complete(file: BinaryIO, source: ObjectFile, advance: Callable[[int], None]) -> str:
    """Add what the file lacks, and return the SHA-256 of it all."""
    whole = hashlib.sha256()
    file.seek(0)
    while block := file.read(MIB):
        whole.update(block)
        advance(len(block))
    source.seek(file.tell())
    while block := source.read(MIB):
        file.write(block)
        file.flush()
        whole.update(block)
        advance(len(block))
    return whole.hexdigest()


@contextmanager
def _locked(partial: Path, how: int = fcntl.LOCK_EX) -> Iterator[BinaryIO]:
    """Open and lock a partial file, since two sites on one host may want the same object."""
    while True:
        with partial.open("a+b") as file:
            fcntl.flock(file, how)
            if _is_at(file, partial):  # or the holder before us finished, and took it away
                yield file
                return


def _is_at(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _discard(partial: Path) -> None:
    with suppress(BlockingIOError), _locked(partial, fcntl.LOCK_EX | fcntl.LOCK_NB):
        partial.unlink()


def _require_disk(key: str, needed: int) -> None:
    free = max(0, shutil.disk_usage(_folder()).free - options().spool.keep_free)
    if needed > free:
        raise connection.NoRoomToFetch(
            f"Fetching {key} takes {format_size(needed)}, and {format_size(free)} is free in "
            f"{_folder().parent}. Give that disk more room, and try again."
        )


def _stem(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _folder() -> Path:
    from preservation.jobs import spool_mount  # late: this package imports without Django set up

    path = spool_mount.working_root() / "partial"
    path.mkdir(parents=True, exist_ok=True)
    return path
