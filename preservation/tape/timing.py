"""How long a drive takes to get about a serpentine tape.

Data runs to the far end on one wrap and back on the next, so two places that are far apart in
block order may lie side by side. docs/scheduling.md states what is assumed.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from preservation.tape.generations import Generation

# In seconds. The first two make the mean rewind 48 s and the mean first seek 52 s, which are
# Hulen and Jaquette's figures for LTO-5.
END_TO_END = 96.0
SETTLE = 4.0
TURNAROUND = 3.0
CHANGE_OF_WRAP = 1.0


class Spot(NamedTuple):
    wrap: int
    along: float  # 0 where the tape begins, 1 at its far end

    @property
    def outward(self) -> bool:
        return self.wrap % 2 == 0


@dataclass(frozen=True)
class Timing:
    """Offsets count the bytes written before a place on the cartridge."""

    wraps: int
    wrap_size: float
    wrap_seconds: float  # to read one from end to end

    @classmethod
    def of(cls, generation: Generation | None, capacity: int = 0) -> "Timing | None":
        """None if the wraps are unknown. Another `capacity` makes a scale model of the tape."""
        if generation is None or not (wraps := generation.wraps):
            return None
        seconds = generation.capacity / generation.rate / wraps
        return cls(wraps, (capacity or generation.capacity) / wraps, seconds)

    def spot(self, offset: int) -> Spot:
        wrap, part = divmod(offset / self.wrap_size, 1)
        return Spot(int(wrap), 1 - part if wrap % 2 else part)

    def read(self, size: int) -> float:
        return size / self.wrap_size * self.wrap_seconds

    def seek(self, start: int, goal: int) -> float:
        """A goal that is only a little ahead is reached by reading on."""
        here, there = self.spot(start), self.spot(goal)
        outward = there.along >= here.along
        turns = (here.outward != outward) + (outward != there.outward)
        seconds = SETTLE + abs(there.along - here.along) * END_TO_END + turns * TURNAROUND
        seconds += CHANGE_OF_WRAP * (here.wrap != there.wrap)
        return min(seconds, self.read(goal - start)) if goal >= start else seconds

    def tour(self, stretches: Iterable[range]) -> float:
        """From the beginning of the tape, through each stretch in turn, and back to unload."""
        seconds, offset = 0.0, 0
        for stretch in stretches:
            seconds += self.seek(offset, stretch.start) + self.read(len(stretch))
            offset = stretch.stop
        return seconds + self.spot(offset).along * END_TO_END
