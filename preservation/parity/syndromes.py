"""Corrects wrong bytes that no checksum locates: from parity alone, or from two wrong versions."""

from collections.abc import Callable, Sequence

import numpy as np

from preservation.parity.codec import Block, Codec

MOST_PLACES = 8  # each doubles the tries, and the chance that a wrong block passes a CRC32C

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


def splice(one: Block, other: Block, is_right: Callable[[Block], bool]) -> bytes | None:
    """Return the right block if, wherever these two differ, one of them has the right bytes.

    Differences that lie close together count as one place.
    """
    block = np.frombuffer(one, np.uint8).copy()
    difference = block ^ np.frombuffer(other, np.uint8)
    differing = np.flatnonzero(difference)
    if not differing.size:
        return None
    gaps = np.diff(differing)
    apart = np.flatnonzero(gaps > 1)
    widest = apart[np.argsort(gaps[apart])[1 - MOST_PLACES :]]
    places = [slice(run[0], run[-1] + 1) for run in np.split(differing, np.sort(widest) + 1)]
    for number in range(1, 2 ** len(places)):  # a Gray code, so that each try changes one place
        place = places[(number & -number).bit_length() - 1]
        block[place] ^= difference[place]
        if is_right(block.data):
            return block.tobytes()
    return None
