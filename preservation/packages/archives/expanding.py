"""Decompresses a tar once, to disk, so that it can be read in any order."""

import io
import os
from collections.abc import Callable
from typing import IO

from preservation.errors import Unfinished
from preservation.units import MIB

_ZEROS = bytes(MIB)


class Expansion:
    """Decompresses into `copy` as far as has been read, so that a refusal comes early.

    `grown` is told the length so far, and how much more of the disk is about to be taken.
    """

    def __init__(
        self, stream: io.BufferedIOBase, copy: IO[bytes], grown: Callable[[int, int], None]
    ) -> None:
        self._stream = stream
        self._copy = copy
        self._grown = grown
        self._length = 0

    def read_at(self, offset: int, size: int) -> bytes:
        while self._length < offset + size and (chunk := self._stream.read(MIB)):
            self._keep(chunk)
        return os.pread(self._copy.fileno(), size, offset)

    def _keep(self, chunk: bytes) -> None:
        hole = chunk == _ZEROS
        self._length += len(chunk)
        self._grown(self._length, 0 if hole else len(chunk))
        try:
            self._copy.truncate(self._length)
            while chunk and not hole:
                chunk = chunk[os.pwrite(self._copy.fileno(), chunk, self._length - len(chunk)) :]
        except OSError as error:  # our disk's fault, not the deposit's
            raise Unfinished(f"The spool cannot take the tar: {error.strerror}.") from error
