"""Locates wrong bytes from parity alone."""

from collections.abc import Sequence

import numpy as np

from preservation.parity.codec import Block, Codec

_POLYNOMIAL = 0x11D


def _logarithms() -> list[int]:
    logs, power = [0] * 256, 1
    for exponent in range(255):
        logs[power] = exponent
        power = (power << 1) ^ (_POLYNOMIAL if power & 0x80 else 0)
    return logs


_LOG = np.array(_logarithms(), dtype=np.int16)


def correct(codec: Codec, stripe: Sequence[Block]) -> dict[int, bytes]:
    """Return corrected blocks by column, assuming that at each byte at most one block is wrong.

    It needs two parities. If the assumption is false the answer can be wrong, so check it.
    """
    data = codec.scheme.data
    blocks = [np.frombuffer(block, np.uint8) for block in stripe]
    expected = [np.frombuffer(block, np.uint8) for block in codec.parity(stripe[:data])]
    syndromes = np.array(expected) ^ np.array(blocks[data:])
    disagreeing = np.count_nonzero(syndromes, axis=0)

    # An error e in data block i gives the syndromes e and e * 2^i.
    p, q = syndromes[0], syndromes[1]
    culprit = np.where((p != 0) & (q != 0), (_LOG[q] - _LOG[p]) % 255, -1)
    errors = [np.where(culprit == column, p, 0) for column in range(data)]
    # An error in a parity block disturbs only its own syndrome.
    errors += [np.where(disagreeing == 1, syndrome, 0) for syndrome in syndromes]
    return {
        column: (blocks[column] ^ error).tobytes()
        for column, error in enumerate(errors)
        if error.any()
    }
