"""Random draws for the wear model."""

import random
from typing import Protocol


class Dice(Protocol):
    """The part of NumPy's `Generator` that the model uses."""

    def random(self) -> float: ...

    def lognormal(self, mean: float, sigma: float, /) -> float: ...

    def poisson(self, mean: float, /) -> int: ...

    def binomial(self, trials: int, chance: float, /) -> int: ...


class PlainDice(random.Random):
    """The same distributions without NumPy, which takes longer to load than a few draws take."""

    def lognormal(self, mean: float, sigma: float, /) -> float:
        return self.lognormvariate(mean, sigma)

    def poisson(self, mean: float, /) -> int:
        arrivals, clock = 0, self.expovariate(1)
        while clock < mean:
            arrivals, clock = arrivals + 1, clock + self.expovariate(1)
        return arrivals

    def binomial(self, trials: int, chance: float, /) -> int:
        return sum(self.random() < chance for _ in range(trials))
