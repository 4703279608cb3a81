"""Decompresses a zip member in bounded memory, which `zipfile` does only for Deflate."""

import bz2
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

from inflate64 import Inflater

from preservation.packages.archives.xz import MOST_MEMORY
from preservation.units import KIB, MIB

_DEFLATE64, _XZ = 9, 95


def _stored(raw: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(raw.read, MIB), b"")


def _deflate(raw: IO[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    while not inflater.eof and (packed := inflater.unconsumed_tail or raw.read(64 * KIB)):
        yield inflater.decompress(packed, MIB)
    yield inflater.flush()


def _deflate64(raw: IO[bytes]) -> Iterator[bytes]:
    inflater = Inflater()
    # Its output cannot be capped, and one KiB can give 30 MiB.
    while not inflater.eof and (packed := raw.read(KIB)):
        yield inflater.inflate(packed)


def _drained(
    decompressor: bz2.BZ2Decompressor | lzma.LZMADecompressor, raw: IO[bytes], start: bytes = b""
) -> Iterator[bytes]:
    yield decompressor.decompress(start, MIB)
    while not decompressor.eof:
        packed = raw.read(64 * KIB) if decompressor.needs_input else b""
        if decompressor.needs_input and not packed:
            return
        yield decompressor.decompress(packed, MIB)


def _lzma(raw: IO[bytes]) -> Iterator[bytes]:
    """Decompress LZMA, giving it an .lzma header with the same properties and an unknown size."""
    header = raw.read(9)[4:] + b"\xff" * 8
    return _drained(lzma.LZMADecompressor(lzma.FORMAT_ALONE, MOST_MEMORY), raw, header)


METHODS: dict[int, Callable[[IO[bytes]], Iterator[bytes]]] = {
    zipfile.ZIP_STORED: _stored,
    zipfile.ZIP_DEFLATED: _deflate,
    _DEFLATE64: _deflate64,
    zipfile.ZIP_BZIP2: lambda raw: _drained(bz2.BZ2Decompressor(), raw),
    zipfile.ZIP_LZMA: _lzma,
    _XZ: lambda raw: _drained(lzma.LZMADecompressor(memlimit=MOST_MEMORY), raw),
}
