"""Repairs one stripe, and reports which of its blocks were wrong."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from preservation.parity.codec import Block, Codec

# Returns whether a block matches the checksum that its column had when it was written.
BlockCheck = Callable[[int, Block], bool]


@dataclass(frozen=True)
class RepairedStripe:
    data: list[Block]  # the best that can be had: zeros where there is nothing
    wrong: frozenset[int] = frozenset()  # columns that were read without complaint, but wrong
    doubtful: frozenset[int] = frozenset()  # data columns that could not be made good


def repair_stripe(
    codec: Codec, stripe: Sequence[Block | None], vouch: BlockCheck
) -> RepairedStripe:
    """Return the best data that a stripe gives. `stripe` has None for each unreadable block."""
    scheme = codec.scheme
    read = {column: block for column, block in enumerate(stripe) if block is not None}
    wrong = {column for column, block in read.items() if not vouch(column, block)}
    good = {column: block for column, block in read.items() if column not in wrong}

    # Checksums turn wrong blocks into lost ones, which is the cheaper and stronger way.
    if (data := _rebuilt(codec, good, vouch)) is not None:
        return RepairedStripe(data, frozenset(wrong))

    # Too many blocks failed their checksums, or a wrong one passed. Syndromes work byte by byte.
    if len(read) == scheme.width and scheme.parity >= 2:
        from preservation.parity.syndromes import correct  # NumPy is slow to load

        guesses = correct(codec, list(read.values()))
        mended = {column: block for column, block in guesses.items() if vouch(column, block)}
        if (data := _rebuilt(codec, good | mended, vouch)) is not None:
            return RepairedStripe(data, frozenset(wrong | mended.keys()))

    columns = range(scheme.data)
    # If enough blocks looked good and still disagreed, there is no telling which to trust.
    trusted = good.keys() if len(good) < scheme.data else set()
    nothing = bytes(codec.block_size)
    return RepairedStripe(
        [read.get(column, nothing) for column in columns],
        frozenset(wrong),
        frozenset(columns) - trusted,
    )


def _rebuilt(codec: Codec, good: dict[int, Block], vouch: BlockCheck) -> list[Block] | None:
    """Return the data, if the `good` blocks suffice and agree with the recomputed parity."""
    scheme = codec.scheme
    if len(good) < scheme.data:
        return None
    data = codec.rebuild([good.get(column) for column in range(scheme.width)])
    if not all(column in good or vouch(column, block) for column, block in enumerate(data)):
        return None
    if len(good) > scheme.data:
        for column, block in enumerate(codec.parity(data), start=scheme.data):
            if column in good and block != bytes(good[column]):
                return None
    return data
