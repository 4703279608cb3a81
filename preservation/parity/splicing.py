"""Makes one right block out of two wrong versions of it."""

from collections.abc import Callable

import numpy as np

from preservation.parity.codec import Block

MOST_PLACES = 8  # each doubles the tries, and the chance that a wrong block passes a CRC32C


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
