"""Estimates seek times on a serpentine tape, and orders reads to shorten them.

Data runs to the far end on one wrap and back on the next, so two places that are far apart in
block order may lie side by side. docs/scheduling.md states what is assumed.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from preservation.tape.generations import Generation

# With more stretches to a wrap, block order seldom seeks far, and it needs no estimate of where
# wraps end. A wrong estimate would cost more than a right one could save.
DENSE = 2

# In seconds. The first two make the mean rewind 48 s and the mean first seek 52 s, which are
# Hulen and Jaquette's figures for LTO-5.
END_TO_END = 96.0
SEEK_OVERHEAD = 4.0
TURNAROUND = 3.0
CHANGE_OF_WRAP = 1.0


class TapePosition(NamedTuple):
    wrap: int
    along: float  # 0 where the tape begins, 1 at its far end

    @property
    def outward(self) -> bool:
        return self.wrap % 2 == 0


@dataclass(frozen=True)
class Timing:
    """The timing model of one cartridge. An offset counts the bytes written before a place."""

    wraps: int
    wrap_size: float
    wrap_seconds: float  # to read one from end to end

    @classmethod
    def of(cls, generation: Generation | None, capacity: int = 0) -> "Timing | None":
        """Return a generation's model, or None if its wraps are unknown. `capacity` scales it."""
        if generation is None or not (wraps := generation.wraps):
            return None
        seconds = generation.capacity / generation.rate / wraps
        return cls(wraps, (capacity or generation.capacity) / wraps, seconds)

    def spot(self, offset: int) -> TapePosition:
        wrap, part = divmod(offset / self.wrap_size, 1)
        return TapePosition(int(wrap), 1 - part if wrap % 2 else part)

    def read(self, size: int) -> float:
        return size / self.wrap_size * self.wrap_seconds

    def seek(self, start: int, goal: int) -> float:
        """Return the seconds to get from `start` to `goal`, by reading on if that is quicker."""
        here, there = self.spot(start), self.spot(goal)
        outward = there.along >= here.along
        turns = (here.outward != outward) + (outward != there.outward)
        seconds = SEEK_OVERHEAD + abs(there.along - here.along) * END_TO_END + turns * TURNAROUND
        seconds += CHANGE_OF_WRAP * (here.wrap != there.wrap)
        return min(seconds, self.read(goal - start)) if goal >= start else seconds

    def tour(self, stretches: Iterable[range]) -> float:
        """Return the seconds to read each stretch in turn, from the load until the rewind ends."""
        seconds, offset = 0.0, 0
        for stretch in stretches:
            seconds += self.seek(offset, stretch.start) + self.read(len(stretch))
            offset = stretch.stop
        return seconds + self.spot(offset).along * END_TO_END


def block_order(stretches: Iterable[range]) -> list[range]:
    return sorted(stretches, key=lambda stretch: stretch.start)


def serpentine_order(stretches: Iterable[range], timing: Timing) -> list[range]:
    """Order reads as one pass out along the tape and one back, unless block order is as fast."""

    def when_passed(stretch: range) -> tuple[int, float]:
        spot = timing.spot(stretch.start)
        return (0, spot.along) if spot.outward else (1, -spot.along)

    plain = block_order(stretches)
    if len(plain) > DENSE * len({timing.spot(stretch.start).wrap for stretch in plain}):
        return plain
    return min(plain, sorted(plain, key=when_passed), key=timing.tour)
