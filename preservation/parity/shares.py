"""Computes one data block's share of each parity block. Parity is the XOR of a stripe's shares."""

from functools import cache

from preservation.parity.codec import Block, Codec
from preservation.parity.scheme import Scheme

_EVERY_BYTE = bytes(range(256))


def shares(scheme: Scheme, column: int, block: Block) -> list[bytes]:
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
