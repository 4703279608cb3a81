"""Computes how many of a batch to read, and whether what was found is more than chance."""

import math
from dataclasses import dataclass

from preservation.config.options import SamplingOptions
from preservation.errors import WrongUsage

CONFIDENCE = SamplingOptions.confidence
BAD_SHARE = SamplingOptions.bad_share
USUAL_SHARE = SamplingOptions.usual_share


@dataclass(frozen=True)
class Degradation:
    """The result of testing a sample against sound stock."""

    significant: bool
    chance: float  # that sound stock would show as many degraded cartridges, or more
    least_share: float  # of the batch that is degraded, at the confidence that was asked for
    most_share: float  # likewise; each bound is one-sided


def sample_size(
    population: int,
    confidence: float = CONFIDENCE,
    bad_share: float = BAD_SHARE,
    usual_share: float = USUAL_SHARE,
) -> int:
    """Return the smallest sample in which `degradation` catches a bad batch with this confidence.

    One degraded cartridge is not enough, as sound stock has some. A batch that is too small for
    any sample to decide is read whole.
    """
    from scipy.stats import binom, hypergeom

    _require_shares(confidence=confidence, bad_share=bad_share, usual_share=usual_share)
    if bad_share <= usual_share:
        raise WrongUsage(
            f"The bad share, {bad_share}, must be more than the usual share, {usual_share}."
        )
    if population < 0:
        raise WrongUsage(f"A batch cannot have {population} cartridges.")
    degraded = math.ceil(round(population * bad_share, 9))
    for size in range(1, population):
        excused = binom.ppf(confidence, size, usual_share)
        if hypergeom.sf(excused, population, degraded, size) >= confidence:
            return size
    return population


def degradation(
    sampled: int, degraded: int, confidence: float = CONFIDENCE, usual_share: float = USUAL_SHARE
) -> Degradation:
    """Test a sample against sound stock, by an exact binomial test with Clopper-Pearson bounds."""
    from scipy.special import bdtrc, betaincinv

    _require_shares(confidence=confidence, usual_share=usual_share)
    if not 0 <= degraded <= sampled:
        raise WrongUsage(f"A sample of {sampled} cannot hold {degraded} degraded cartridges.")
    sound = sampled - degraded
    chance = float(bdtrc(degraded - 1, sampled, usual_share)) if degraded else 1.0
    return Degradation(
        significant=chance <= 1 - confidence,
        chance=chance,
        least_share=float(betaincinv(degraded, sound + 1, 1 - confidence)) if degraded else 0.0,
        most_share=float(betaincinv(degraded + 1, sound, confidence)) if sound else 1.0,
    )


def _require_shares(**shares: float) -> None:
    for name, share in shares.items():
        if not 0 < share < 1:
            raise WrongUsage(f"The {name.replace('_', ' ')} must be between 0 and 1, not {share}.")
