"""Compares the model with the simulation, in scenarios harsh enough for losses to be counted."""

from dataclasses import dataclass, replace

from scipy.stats import binomtest

from preservation.forecast.durability.model import chance_of_loss
from preservation.forecast.durability.monte_carlo import count_losses
from preservation.forecast.durability.scenario import DAY, DurabilityScenario, Hazards, ModelledCopy
from preservation.parity.scheme import Scheme

INTERVAL = 5  # years between migrations
CONFIDENCE = 0.99


@dataclass(frozen=True)
class ModelCheck:
    """The model's chance of loss, beside the simulated one and its confidence interval."""

    model: float
    simulated: float
    low: float
    high: float

    @property
    def agrees(self) -> bool:
        return self.low <= self.model <= self.high


def check(scenario: DurabilityScenario, lives: int, seed: int) -> ModelCheck:
    losses = count_losses(scenario, INTERVAL, lives, seed)
    low, high = binomtest(losses, lives).proportion_ci(CONFIDENCE)
    return ModelCheck(chance_of_loss(scenario, INTERVAL), losses / lives, low, high)


def _copy(site: str, scheme: str, audit_days: float = 180, batches: str = "") -> ModelledCopy:
    """Return a copy. Each letter of `batches` names one cartridge's batch."""
    parsed = Scheme.parse(scheme)
    return ModelledCopy(site, parsed, audit_days * DAY, tuple(batches) or (site,) * parsed.width)


def _scenario(*copies: ModelledCopy, **hazards: float) -> DurabilityScenario:
    return DurabilityScenario(
        copies, Hazards(**hazards), horizon=12, rebuild=7 * DAY, site_rebuild=0.5
    )


_SINGLE, _RAIT = _copy("a", "1+0"), _copy("b", "8+2")

SCENARIOS = {
    "4+1 alone": _scenario(_copy("a", "4+1"), cartridge=0.07),
    "8+2 alone": _scenario(_RAIT, cartridge=0.1),
    "Unlike audits": _scenario(_copy("a", "1+0", 500), _copy("b", "4+2", 130), cartridge=0.3),
    "Slow rebuilds": replace(_scenario(_copy("a", "4+2", 30), cartridge=0.12), rebuild=0.5),
    "Old cartridges": replace(_scenario(_copy("a", "4+1"), life=8, steepness=4), age=3.3),
    "One batch a set": replace(_scenario(_RAIT, batch=0.06), batch_share=0.3),
    "Five batches a set": replace(
        _scenario(_copy("a", "8+2", batches="vvwwxxyyzz"), cartridge=0.02, batch=0.06),
        batch_share=0.8,
    ),
    "A batch at two sites": replace(
        _scenario(_copy("a", "1+0", batches="x"), _copy("b", "2+1", batches="xxy"), batch=0.08),
        batch_share=0.7,
    ),
    "Three sites' disasters": _scenario(
        _SINGLE, _copy("b", "1+0"), _copy("c", "1+0"), disaster=0.4
    ),
    "Two copies at one site": _scenario(
        _SINGLE, _SINGLE, _copy("b", "2+1"), cartridge=0.25, disaster=0.1
    ),
    "All at once": replace(
        _scenario(_SINGLE, _RAIT, cartridge=0.06, life=9, steepness=3, batch=0.05, disaster=0.05),
        rebuild=30 * DAY,
        batch_share=0.5,
        age=2,
    ),
    "Two bad batches at 2+2": _scenario(_copy("a", "2+2", 720, batches="xxyy"), batch=0.15),
    "Two bad batches at 1+3": _scenario(_copy("a", "1+3", 720, batches="xxyy"), batch=0.15),
}

# Too many states to follow each batch, so the model pools them, and is only approximate.
_SPREAD = [_copy(site, "8+2", 720, batches="vvwwxxyyzz") for site in "ab"]
BEYOND_THE_MODEL = {"Five batches at two sites, pooled": _scenario(*_SPREAD, batch=0.03)}
