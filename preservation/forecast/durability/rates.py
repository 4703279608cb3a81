"""Estimates a rate of failure from an assumed rate and the failures on record."""

from dataclasses import dataclass

from scipy.special import gammaincinv

_WEIGHT = 1  # the assumed rate counts for as much as a record with this many failures
_TAILS = (0.05, 0.95)


@dataclass(frozen=True)
class Rate:
    """A rate for a year, with its 90 % range."""

    mean: float
    low: float
    high: float


def estimate(assumed: float, failures: int, years: float) -> Rate:
    """Return the gamma posterior of a Poisson rate, with its 90 % range.

    Failures over years alone would make one early failure a catastrophe, and none a guarantee.
    """
    shape, exposure = _WEIGHT + failures, _WEIGHT / assumed + years
    low, high = (float(gammaincinv(shape, tail)) / exposure for tail in _TAILS)
    return Rate(shape / exposure, low, high)
