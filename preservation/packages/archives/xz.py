"""Decompresses xz within a memory limit, which `lzma.LZMAFile` cannot be given."""

import io
import lzma
from typing import IO, Any

from preservation.units import KIB, MIB

MOST_MEMORY = 512 * MIB  # a header may ask for a dictionary of 4 GiB; `xz -9` needs 65 MiB


def open_xz(packed: IO[bytes]) -> io.BufferedIOBase:
    return io.BufferedReader(_Streams(packed))


class _Streams(io.RawIOBase):
    """Reads one xz stream after another, skipping the zeros that may pad them."""

    def __init__(self, packed: IO[bytes]) -> None:
        self._packed = packed
        self._stream = lzma.LZMADecompressor(lzma.FORMAT_XZ, MOST_MEMORY)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = b""
        while not data:
            packed = b""
            if self._stream.eof:
                if not (packed := self._after_padding(self._stream.unused_data)):
                    return 0
                self._stream = lzma.LZMADecompressor(lzma.FORMAT_XZ, MOST_MEMORY)
            elif self._stream.needs_input and not (packed := self._packed.read(64 * KIB)):
                raise EOFError
            data = self._stream.decompress(packed, len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _after_padding(self, packed: bytes) -> bytes:
        while not (rest := packed.lstrip(b"\0")) and (packed := self._packed.read(64 * KIB)):
            pass
        return rest
