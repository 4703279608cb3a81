"""The durability model's parameters, with their defaults, and what the model leaves out."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from preservation.errors import WrongUsage
from preservation.results import about
from preservation.units import without_exponent

CUSTOMARY = 5  # years between migrations
MOST_COPIES = 20  # of a proposed policy


class Origin(StrEnum):
    """Where a parameter's value came from."""

    GIVEN = "given"
    OBSERVED = "observed"
    ARCHIVE = "archive"  # each policy has its own
    DEFAULT = "default"


@dataclass(frozen=True)
class Assumption:
    """The value that was used for a parameter, and where it came from."""

    name: str = about("The parameter that changes it.")
    meaning: str = about("What the parameter is.")
    value: float | None = about("Null if each policy has its own.")
    origin: Origin = about("Where the value came from.")
    basis: str = about("The evidence for the value, in a sentence.")
    low: float | None = about("Of a rate's 90 % range.", default=None)
    high: float | None = None

    @property
    def shown(self) -> str:
        if self.value is None:
            return "by policy"
        value, low, high = (without_exponent(x or 0) for x in (self.value, self.low, self.high))
        return f"{value} ({low} to {high})" if self.high else value

    told = shown  # its name in 1.0.0


@dataclass(frozen=True)
class ModelParameter:
    """A figure that the user may change, with its limits and the basis of its default."""

    meaning: str
    least: float
    most: float
    default: float | None  # None: each policy has its own
    basis: str
    whole: bool = False


_GUESS = "A guess, not a measurement."

PARAMETERS = {
    "horizon": ModelParameter("Years to look ahead", 1, 1000, 50, "A choice."),
    "target": ModelParameter(
        "Highest chance of losing a package that counts as safe", 1e-30, 1, 0.001, "A choice."
    ),
    "longest": ModelParameter(
        "Longest interval to try, in years",
        CUSTOMARY,
        100,
        30,
        "The life that is claimed for well-kept tape.",
        whole=True,
    ),
    "failure_rate": ModelParameter("Failures a year, for each cartridge", 0, 5, 0.005, _GUESS),
    "life": ModelParameter("Years by which 63% of cartridges wear out", 1, 10**6, 30, _GUESS),
    "steepness": ModelParameter("Steepness of wearing out (Weibull shape)", 1, 20, 4, _GUESS),
    "batch_rate": ModelParameter("Times a year that a batch goes bad", 0, 5, 0.002, _GUESS),
    "batch_share": ModelParameter("Share of a bad batch that fails at once", 0, 1, 0.5, _GUESS),
    "disaster_rate": ModelParameter("Disasters a year, for each site", 0, 5, 0.001, _GUESS),
    "rebuild_days": ModelParameter("Days to rebuild a set", 1, 3650, 7, _GUESS),
    "site_rebuild_days": ModelParameter("Days to replace a site", 1, 3650, 180, _GUESS),
    "audit_days": ModelParameter(
        "Days between audits",
        7,
        36500,
        None,
        "The slowest schedule of a policy's families, or longer if audits lag.",
    ),
    "age": ModelParameter(
        "Age of the cartridges, in years",
        0,
        100,
        None,
        "That of a policy's oldest, from its purchase or else its first write.",
    ),
    "batches": ModelParameter(
        "Batches that each set is spread over",
        1,
        20,
        None,
        "As in the worst-spread set. A site's unbatched cartridges count as one.",
        whole=True,
    ),
    "shared_batches": ModelParameter(
        "Of those, batches that all sites share",
        0,
        20,
        None,
        "As in the database, or none if the number of batches is given.",
        whole=True,
    ),
    "parts": ModelParameter(
        "Parts of the holdings that lie on different sets",
        1,
        10**9,
        None,
        "Counted from a policy's sets. Only the chance of any loss uses it.",
        whole=True,
    ),
}

SIMPLIFICATIONS = (
    "A cartridge fails whole, and a set with more failures than parity gives nothing back. "
    "In truth most damage is partial, and two damaged copies can often make a whole one.",
    "A package lies on one set in each copy, and is lost when none of them can be read.",
    "A failure goes unnoticed until the next audit. A disaster is noticed at once.",
    "Rebuilds take a random, exponential time, and repair the whole set or site. "
    "A replacement cartridge is as old as the rest, and of the same batch.",
    "Today, and after each migration, every copy is sound and has just been read. "
    "A migration takes no time, and one that is overdue is made today.",
    "Sites meet their disasters separately, and batches go bad separately, at any age.",
    "Observed failures count as random ones, and wear is added to them, not fitted to them.",
    "The low and high chances put all three rates at that end of their 90% ranges together.",
    "Mistakes, malice, faults of software and obsolete drives are left out.",
)


def check_parameters(given: Mapping[str, float | None]) -> dict[str, float]:
    """Return the parameters that were given. Raise WrongUsage if any is out of range."""
    figures = {name: value for name, value in given.items() if value is not None}
    for name, value in figures.items():
        figure = PARAMETERS[name]
        if not figure.least <= value <= figure.most or (figure.whole and value % 1):
            kind = "a whole number " if figure.whole else ""
            raise WrongUsage(
                f"{figure.meaning}: give {kind}from {figure.least:,} to {figure.most:,}, "
                f"not {value:g}."
            )
    if figures.get("shared_batches", 0) > figures.get("batches", 1):
        raise WrongUsage("Sites cannot share more batches than each set is spread over.")
    return figures


def rounded(figure: float) -> float:
    """Round to the digits that are shown, so that giving a shown figure gives the same answer."""
    return float(f"{figure:.3g}")
