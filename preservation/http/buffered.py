"""Reads a long answer from the catalogue to its end before any of it is sent.

A cursor left open for a slow client would hold a database connection, and on SQLite would keep
the write-ahead log from being emptied.
"""

from collections.abc import Iterable, Iterator
from io import BytesIO
from tempfile import TemporaryFile
from typing import IO

from preservation.errors import Unfinished
from preservation.storage import spool
from preservation.units import MIB


def buffered(pieces: Iterable[str | bytes]) -> Iterator[bytes]:
    """Return the same content, with text as UTF-8. Past 1 MiB it waits in a temporary file."""
    file: IO[bytes] = BytesIO()
    try:
        for piece in pieces:
            file.write(piece.encode() if isinstance(piece, str) else piece)
            if isinstance(file, BytesIO) and file.tell() > MIB:
                start = file.getvalue()
                file = TemporaryFile(dir=spool.working_folder("buffers"))  # noqa: SIM115
                file.write(start)
        file.seek(0)
    except OSError as error:
        raise Unfinished(f"The answer could not be prepared: {error.strerror}.") from error
    return _blocks(file)


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while block := file.read(MIB):
            yield block
