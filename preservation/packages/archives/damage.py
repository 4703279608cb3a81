"""Turning what the readers of zips and tars raise into a refusal with a cause."""

import lzma
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from preservation.packages.archives.xz import MOST_MEMORY
from preservation.packages.sources import BadFile
from preservation.units import format_size

TRUNCATED = "is truncated: it ends before its content does"
KEEP_PACKED = "To preserve the archive as one file, deposit it with --keep-packed"

# The standard library lets the last five through from headers that make no sense.
_MALFORMED = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, OSError),
    *(ValueError, ArithmeticError, LookupError, RuntimeError, struct.error),
)


@contextmanager
def blaming(name: bytes) -> Iterator[None]:
    """Turn what a reader of zips or tars raises into a refusal that names the cause."""
    try:
        yield
    except EOFError as error:
        raise BadFile(name, TRUNCATED) from error
    except _MALFORMED as error:
        if isinstance(error, OSError) and error.errno:
            raise BadFile(name, f"cannot be read: {error.strerror}") from error
        if isinstance(error, lzma.LZMAError) and "Memory usage limit" in str(error):
            cause = f"needs more than {format_size(MOST_MEMORY)} of memory to unpack"
            raise BadFile(name, f"{cause}. {KEEP_PACKED}") from error
        raise BadFile(name, f"is damaged: {str(error).rstrip('.')[:200]}") from error
