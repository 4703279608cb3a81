"""The map of a sparse tar member: which parts of the file are stored, the rest being zeros."""

from array import array
from collections.abc import Callable, Iterable, Iterator

from preservation.packages.sources import BadFile
from preservation.units import MIB

ReadAt = Callable[[int, int], bytes]  # offset and size
Extent = tuple[int, int]  # offset in the file, and length

_LARGEST_FILE = 2**63 - 1


def checked_extents(
    name: bytes, extents: Iterable[Extent], size: int, stored: int
) -> Iterable[int]:
    """Return the map as offset, length, offset, length..., if it fits the member exactly.

    `size` is that of the whole file, and `stored` is how much of it the tar holds.
    """
    flat, end, claimed = array("q"), 0, 0
    for offset, length in extents:
        if offset + length > min(size, _LARGEST_FILE):
            raise bad_map(name, f"reaches past the file's {size:,} bytes")
        if length:
            if offset < end:
                raise bad_map(name, "has parts that overlap or are out of order")
            flat.extend((offset, length))
            end, claimed = offset + length, claimed + length
    if claimed != stored:
        raise bad_map(name, f"claims {claimed:,} bytes, but the member holds {stored:,}")
    return flat


def expanded(read_at: ReadAt, start: int, size: int, flat: Iterable[int]) -> Iterator[bytes]:
    """Yields a file of `size` bytes, whose stored parts lie one after another from `start`."""
    numbers, at = iter(flat), 0
    for offset, length in zip(numbers, numbers, strict=True):
        yield from _zeros(offset - at)
        for done in range(0, length, MIB):
            wanted = min(MIB, length - done)
            if len(chunk := read_at(start + done, wanted)) < wanted:
                raise EOFError
            yield chunk
        start, at = start + length, offset + length
    yield from _zeros(size - at)


def bad_map(name: bytes, fault: str) -> BadFile:
    return BadFile(name, f"is damaged: its sparse map {fault}")


def _zeros(size: int) -> Iterator[bytes]:
    return (bytes(min(MIB, size - done)) for done in range(0, size, MIB))
