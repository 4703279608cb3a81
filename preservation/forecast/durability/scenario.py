"""The inputs and results of the durability model. Importing this does not load SciPy.

Times are in years, and rates are for a year.
"""

from dataclasses import dataclass

from preservation.forecast.durability.assumptions import (
    CUSTOMARY,
    SIMPLIFICATIONS,
    Assumption,
    rounded,
)
from preservation.parity.scheme import Scheme
from preservation.results import about
from preservation.units import counted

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


@dataclass(frozen=True)
class LossRisk:
    """The chance of losing a given package, if it is migrated every so many years."""

    years: int = about("Between migrations.")
    chance: float = about("Of losing a given package within the horizon.")
    low: float = about("With each rate at the bottom of its range.")
    high: float = about("With each rate at the top of its range.")


@dataclass(frozen=True)
class ChanceWithout:
    """The chance of loss at the customary interval, if a hazard never struck."""

    bad_batches: float
    disasters: float
    either: float


@dataclass(frozen=True)
class SafeIntervals:
    """The risk at each interval between migrations, and the longest that meets the target."""

    customary: LossRisk = about("With five years between migrations.")
    without: ChanceWithout = about("That chance, if a hazard never struck.")
    any_loss: float = about("At most, with five years between migrations.")
    safe_years: int | None = about("Null if not even one year is safe.")
    cautious_years: int | None = about("If the rates are at the top of their ranges.")
    curve: list[LossRisk] = about("The risk at each interval, from one year up.")

    def format_interval(self, years: int | None) -> str:
        if years is None:
            return "none"
        return counted(years, "year") + (" or more" if years == len(self.curve) else "")

    told = format_interval  # its name in 1.0.0


def odds(chance: float) -> str:
    """Return a chance in words, such as '37%', '1 in 1,400' or '2.5e-12'."""
    if chance > 0.99:
        return "over 99%"
    if chance >= 0.1 or not chance:
        return f"{chance:.0%}"
    return f"1 in {rounded(1 / chance):,.0f}" if chance >= 1e-9 else f"{chance:.2g}"


@dataclass(frozen=True)
class KeptCopy:
    """One copy, as the model took it."""

    site: str
    scheme: str
    audit_days: float
    batches: dict[str, int] = about("A set's cartridges from each.")

    @property
    def spread(self) -> str:
        return ", ".join(f"{name} ({number})" for name, number in self.batches.items())


@dataclass(frozen=True)
class PolicyDurability(SafeIntervals):
    """One policy's risks, and how the model took its packages to be kept."""

    name: str = about("The policy's name, or `proposed`.")
    sentence: str = about("The answer, in words.")
    causes: str = about("`without`, in a sentence.")
    notes: list[str] = about("Cautions about the answer.")
    copies: list[KeptCopy] = about("The copies that were modelled.")
    age: float = about("Of the oldest cartridge, in years.")
    parts: int = about("Of the holdings, that lie on different sets.")

    @property
    def cells(self) -> list[str]:
        """The policy's row under `Durability.headings`."""
        risk = self.customary
        return [
            self.name,
            odds(risk.chance),
            f"{odds(risk.low)} to {odds(risk.high)}" if risk.low != risk.high else "-",
            odds(self.any_loss),
            self.format_interval(self.safe_years),
            self.format_interval(self.cautious_years),
        ]


@dataclass(frozen=True)
class Durability:
    """The durability of each policy, and all that the model assumed."""

    horizon: float = about("In years.")
    target: float = about("The highest chance that counts as safe.")
    policies: list[PolicyDurability] = about("Each policy that has a copy.")
    assumptions: list[Assumption] = about("The value that was used for each parameter.")
    simplifications: tuple[str, ...] = SIMPLIFICATIONS

    headings = (
        "Policy",
        f"Loss of a package, migrating every {CUSTOMARY} years",
        "Range",
        "Any loss, at most",
        "Longest safe interval",
        "If rates are high",
    )
