"""Reads an object as a file, fetching only the parts that are read."""

import io
import os
from typing import Any

from preservation.storage.bucket.connection import Connection
from preservation.storage.bucket.errors import BucketOffline, NotInBucket
from preservation.units import KIB, MIB

LEAST_READ, MOST_READ = 64 * KIB, 16 * MIB


def find_object(server: Connection, key: str) -> Any:
    """Return the object's entry in a listing, or None. HEAD cannot tell it from a lost bucket."""
    return next((found for found in server.objects(key) if found["Key"] == key), None)


class ObjectFile(io.BufferedIOBase):
    """An object's bytes, unchecked. Requests grow for as long as the reading is sequential."""

    def __init__(self, server: Connection, key: str) -> None:
        if not (found := find_object(server, key)):
            raise NotInBucket(key)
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
            raise BucketOffline(f"The bucket gave {len(data)} bytes of {self._key} for {span}.")
        self._held_from, self._held = self._at, data
