"""A RAM disk that really is RAM.

A virtual machine's host may take back whatever memory its guest leaves free. The first write to
such a page then costs several times a copy, which would be timed in place of the program.
"""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile

from preservation.units import MIB


@contextmanager
def warmed(folder: Path, size: int) -> Iterator[None]:
    """Fill that much, and free it but for a page in every MiB: the host takes only larger runs."""
    with TemporaryFile(dir=folder, buffering=0) as ballast:
        filling, starts = bytes(MIB), range(0, size, MIB)
        for _ in starts:
            ballast.write(filling)
        with mmap.mmap(ballast.fileno(), 0) as pages:
            for start in starts:
                pages.madvise(mmap.MADV_REMOVE, start, MIB - mmap.PAGESIZE)
        yield
