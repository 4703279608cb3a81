"""Downloads an object into a partial file, which a later attempt can resume, and verifies it."""

import fcntl
import hashlib
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from preservation.config.current import options
from preservation.jobs import spool_mount
from preservation.storage.bucket.connection import Connection
from preservation.storage.bucket.digests import read_digest
from preservation.storage.bucket.errors import ArrivedDamaged, NoRoomToFetch
from preservation.storage.bucket.object_file import ObjectFile
from preservation.units import MIB, format_size


def receive(server: Connection, key: str, path: Path, advance: Callable[[int], None]) -> None:
    source = ObjectFile(server, key)
    expected = read_digest(server, key)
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
            raise ArrivedDamaged(f"{key} came from the bucket with the wrong SHA-256.")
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
        raise NoRoomToFetch(
            f"Fetching {key} takes {format_size(needed)}, and {format_size(free)} is free in "
            f"{_folder().parent}. Give that disk more room, and try again."
        )


def _stem(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _folder() -> Path:
    path = spool_mount.working_root() / "partial"
    path.mkdir(parents=True, exist_ok=True)
    return path
