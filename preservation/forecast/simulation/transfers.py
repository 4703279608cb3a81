"""Works out which cartridges each layout reads or writes for a request, and how many bytes."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

from preservation.forecast.simulation.scenario import FileRequest, Hardware, SimulatedLayout
from preservation.parity.scheme import Scheme


@dataclass(frozen=True)
class TapeTransfer:
    """Bytes to read from or write to one cartridge."""

    cartridge: str
    length: int  # bytes on the tape
    from_start: bool = False  # so there is nothing to locate


ParallelTransfer = list[TapeTransfer]  # cartridges that move in step


def width_of(layout: SimulatedLayout, scheme: Scheme, *, reading: bool) -> int:
    if layout is SimulatedLayout.VERTICAL:
        return 1
    return scheme.data if reading and layout is SimulatedLayout.PARALLEL else scheme.width


def _lengths(layout: SimulatedLayout, order: FileRequest) -> list[int]:
    """Return the bytes that each cartridge holds of the file. Parity compresses less than data."""
    scheme = order.scheme
    if layout is SimulatedLayout.VERTICAL:
        return [ceil(order.size / order.compression)]
    share = order.size / scheme.data
    lengths = [ceil(share / order.compression)] * scheme.data
    lengths += [ceil(share / order.parity_compression)] * scheme.parity
    if layout is SimulatedLayout.STRIPE:  # rotation evens them out
        return [ceil(sum(lengths) / scheme.width)] * scheme.width
    return lengths


def read_transfers(
    layout: SimulatedLayout, order: FileRequest, offset: int, capacity: int
) -> Iterator[ParallelTransfer]:
    columns = range(width_of(layout, order.scheme, reading=True))
    start = offset if layout is SimulatedLayout.VERTICAL else offset // order.scheme.data
    end = start + _lengths(layout, order)[0]
    while start < end:
        number, position = divmod(start, capacity)
        length = min(end - start, capacity - position)
        name = f"{layout} {order.scheme} {number}"
        yield [TapeTransfer(f"{name}.{column}", length, position == 0) for column in columns]
        start += length


class _Column:
    """Cartridges that are filled one after another."""

    def __init__(self, name: str, capacity: int) -> None:
        self._name, self._capacity, self.written = name, capacity, 0

    @property
    def room(self) -> int:
        return self._capacity - self.written % self._capacity

    def append(self, length: int) -> TapeTransfer:
        number, position = divmod(self.written, self._capacity)
        self.written += length
        return TapeTransfer(f"{self._name}.{number}", length, position == 0)


class OpenSet:
    """The cartridges that one mount is filling."""

    def __init__(
        self, name: str, layout: SimulatedLayout, scheme: Scheme, hardware: Hardware
    ) -> None:
        self._layout, self._region = layout, hardware.region
        self._columns = [_Column(f"{name}.{n}", hardware.capacity) for n in range(scheme.width)]
        self._parity_waiting = 0.0  # bytes of each parity strip that has gathered on disk

    def write_passes(self, order: FileRequest) -> Iterator[ParallelTransfer]:
        lengths = _lengths(self._layout, order)
        if self._layout is not SimulatedLayout.VERTICAL:
            yield from _in_step(self._columns, lengths)
            return
        scheme, data, (left,) = order.scheme, self._columns[0], lengths
        group = scheme.data * self._region
        while left:
            length = min(left, group - data.written % group)
            yield from _in_step([data], [length])
            left -= length
            uncompressed = length * order.compression
            self._parity_waiting += uncompressed / order.parity_compression / scheme.data
            if data.written % group == 0:
                for parity in self._columns[scheme.data :]:
                    yield from _in_step([parity], [ceil(self._parity_waiting)])
                self._parity_waiting = 0


def _in_step(columns: list[_Column], lengths: list[int]) -> Iterator[ParallelTransfer]:
    """Yield the transfers that write these lengths. Each ends when one of its tapes is full."""
    while any(lengths):
        pairs = list(zip(columns, lengths, strict=True))
        room, whole = min(
            ((column.room, length) for column, length in pairs if length),
            key=lambda pair: pair[0] / pair[1],
        )
        parts = [min(length, column.room, -(-length * room // whole)) for column, length in pairs]
        yield [column.append(part) for column, part in zip(columns, parts, strict=True) if part]
        lengths = [length - part for length, part in zip(lengths, parts, strict=True)]
