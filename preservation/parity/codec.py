"""Reed-Solomon parity by ISA-L. Parity j is the sum over data blocks i of (2^j)^i times block i,
in GF(2^8) with the polynomial 0x11d, so the first two are RAID-6's P and Q."""

from collections.abc import Sequence
from functools import cache, lru_cache

from pyeclib.ec_iface import ECDriver

from preservation.heap import keep_freed_buffers
from preservation.parity.isal import Encoder
from preservation.parity.scheme import Scheme

Block = bytes | memoryview

_HEADER = 80  # pyeclib puts this many bytes before each block; they never go to tape
_EVERY_BYTE = bytes(range(256))


class Codec:
    """Encodes and rebuilds stripes: d data blocks and then p parity blocks, all of one size."""

    def __init__(self, scheme: Scheme, block_size: int) -> None:
        self.scheme = scheme
        self.block_size = block_size

    def parity(self, data: Sequence[Block]) -> list[bytes]:
        if not self.scheme.parity:
            return []
        if encoder := _encoder(self.scheme):
            return encoder.parity(data, self.block_size)
        fragments = _driver(self.scheme).encode(b"".join(data))
        return [fragment[_HEADER:] for fragment in fragments[self.scheme.data :]]

    def rebuild(self, stripe: Sequence[Block | None]) -> list[Block]:
        """Return the data blocks of a stripe that lacks at most p blocks."""
        data = [block for block in stripe[: self.scheme.data] if block is not None]
        if len(data) == self.scheme.data:
            return data
        headers = _headers(self.scheme, self.block_size)
        fragments = [
            header + block
            for header, block in zip(headers, stripe, strict=True)
            if block is not None
        ]
        whole = memoryview(_driver(self.scheme).decode(fragments))
        return [whole[at : at + self.block_size] for at in range(0, len(whole), self.block_size)]


@cache
def _driver(scheme: Scheme) -> ECDriver:
    keep_freed_buffers()
    return ECDriver(k=scheme.data, m=scheme.parity, ec_type="isa_l_rs_vand")


@cache
def _encoder(scheme: Scheme) -> Encoder | None:
    _driver(scheme)
    return Encoder.find(scheme)


@lru_cache(maxsize=32)
def _headers(scheme: Scheme, block_size: int) -> list[bytes]:
    """Return pyeclib's fragment headers. They depend only on the geometry, so zeros will do."""
    fragments = _driver(scheme).encode(bytes(scheme.data * block_size))
    return [fragment[:_HEADER] for fragment in fragments]


def shares(scheme: Scheme, column: int, block: Block) -> list[bytes]:
    """Return one data block's share of each parity block. Parity is the XOR of all shares."""
    data = bytes(block)
    return [
        data if table == _EVERY_BYTE else data.translate(table) for table in _tables(scheme, column)
    ]


@cache
def _tables(scheme: Scheme, column: int) -> list[bytes]:
    """Return a column's multiplication tables, which are the parity of every byte value."""
    stripe = [bytes(len(_EVERY_BYTE))] * scheme.data
    stripe[column] = _EVERY_BYTE
    return Codec(scheme, len(_EVERY_BYTE)).parity(stripe)
