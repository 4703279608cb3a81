"""The inputs of the model and the simulation. Times are in years, and rates are for a year."""

from dataclasses import dataclass

from preservation.parity.scheme import Scheme

DAY = 1 / 365.25


@dataclass(frozen=True)
class ModelledCopy:
    """The set that holds a package at one site."""

    site: str
    scheme: Scheme
    audit_interval: float
    batches: tuple[str, ...]  # of each cartridge; copies that name the same batch share its fate


@dataclass(frozen=True)
class Hazards:
    """The rates at which cartridges fail, batches go bad and sites are destroyed."""

    cartridge: float = 0  # failures that have nothing to do with age
    life: float = float("inf")  # the age by which 63 % have worn out: Weibull's scale
    steepness: float = 1  # Weibull's shape
    batch: float = 0
    disaster: float = 0


@dataclass(frozen=True)
class DurabilityScenario:
    """A package's copies, the hazards that they face, and how fast they are rebuilt."""

    copies: tuple[ModelledCopy, ...]
    hazards: Hazards
    horizon: float
    rebuild: float  # a set, on average, once an audit has found its damage
    site_rebuild: float  # on average
    batch_share: float = 1  # the chance that a cartridge fails when its batch goes bad
    age: float = 0  # of the cartridges, today
    parts: int = 1  # of the holdings, each of which lies on its own choice of sets

    @property
    def sites(self) -> list[str]:
        return list(dict.fromkeys(copy.site for copy in self.copies))
