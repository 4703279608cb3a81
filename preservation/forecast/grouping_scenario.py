"""The archive and the workload that a forecast of group formation supposes."""

import math
from dataclasses import dataclass

from preservation.errors import WrongUsage
from preservation.layouts.grouping import check_slice
from preservation.parity.scheme import Scheme

EVEN = 0.2  # the skew at which all families are alike
MOST_REGIONS = 200_000  # in one run, so that it ends within seconds

_RANGES = {
    "families": ("The number of families", 1, 200),
    "regions": ("The number of regions a cartridge", 1, 200),
    "batch": ("The largest batch", 1, 1000),
    "skew": ("The busiest fifth's share of the data", EVEN, 0.95),
    "busy": ("The busy rate", 0, 1000),
    "slow": ("The slow rate", 0, 1000),
    "rounds": ("The number of rounds", 1, 1000),
    "seed": ("The seed", 0, 2**32 - 1),
}


@dataclass(frozen=True)
class GroupingScenario:
    """The inputs of a simulation of group formation. Making one checks them."""

    families: int = 20  # F
    scheme: Scheme = Scheme(8, 1)  # N+p  # noqa: RUF009
    regions: int = 20  # R, on each cartridge
    batch: int = 1  # a flush brings from 1 to this many regions
    skew: float = 0.6  # the share of all data that goes to the busiest fifth of the families
    slice_width: int | None = None  # N unless given
    busy: float = 2.0  # the thresholds of `combined`, as multiples of the mean family's rate
    slow: float = 0.5
    rounds: int = 4  # that are measured, after one that is not
    seed: int = 1

    def __post_init__(self) -> None:
        for name, (words, least, most) in _RANGES.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise WrongUsage(f"{words} must be from {least:,} to {most:,}, not {value}.")
        if not self.scheme.parity:
            raise WrongUsage(f"Groups need parity: from 1+1 to 16+4, not {self.scheme}.")
        check_slice(self.slice, self.scheme.data)
        if self.slow > self.busy:
            raise WrongUsage("The slow rate must not be more than the busy rate.")
        if (total := self.round_size * (self.rounds + 1)) > MOST_REGIONS:
            raise WrongUsage(
                f"That would simulate {total:,} regions, and the limit is {MOST_REGIONS:,}. "
                "Ask for fewer families, regions or rounds."
            )

    @property
    def slice(self) -> int:
        return self.scheme.data if self.slice_width is None else self.slice_width

    @property
    def round_size(self) -> int:
        """The regions that would fill one set for each family."""
        return self.families * self.scheme.data * self.regions

    def rates(self) -> list[float]:
        """Return each family's rate as a multiple of the mean, by a power law, busiest first."""
        power, count = math.log(self.skew, EVEN), self.families
        shares = [(rank / count) ** power for rank in range(count + 1)]
        # Rounded, so that equal families fall on the same side of a threshold.
        return [round((shares[rank + 1] - shares[rank]) * count, 9) for rank in range(count)]
