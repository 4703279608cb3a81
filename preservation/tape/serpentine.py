"""The order in which to read stretches of one cartridge."""

from collections.abc import Iterable

from preservation.tape.timing import Timing

# With more stretches to a wrap, block order seldom seeks far, and it needs no estimate of where
# wraps end. A wrong estimate would cost more than a right one could save.
DENSE = 2


def block_order(stretches: Iterable[range]) -> list[range]:
    return sorted(stretches, key=lambda stretch: stretch.start)


def serpentine_order(stretches: Iterable[range], timing: Timing) -> list[range]:
    """Out along the tape for all that was written outward, then home for the rest.

    It is block order wherever the model says that this is no slower.
    """

    def when_passed(stretch: range) -> tuple[int, float]:
        spot = timing.spot(stretch.start)
        return (0, spot.along) if spot.outward else (1, -spot.along)

    plain = block_order(stretches)
    if len(plain) > DENSE * len({timing.spot(stretch.start).wrap for stretch in plain}):
        return plain
    return min(plain, sorted(plain, key=when_passed), key=timing.tour)
