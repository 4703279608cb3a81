"""The prices and media figures that plans are made with: their defaults, limits and values."""

import tomllib
import unicodedata
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

from preservation import results
from preservation.catalogue.models import PlanningFigure
from preservation.errors import WrongUsage
from preservation.results import Data
from preservation.tape.generations import Generation, generations

Value = float | str

_LONGEST_CURRENCY = 10


@dataclass(frozen=True)
class Figure:
    """The declaration of one figure, with its default and its limits."""

    name: str  # like `hours_a_day`, or `LTO-9.cartridge_price`
    about: str
    default: Value
    least: float = 0
    most: float = 1e12

    @property
    def is_price(self) -> bool:
        return self.name.endswith("_price")

    def parse(self, given: object) -> Value:
        text = unicodedata.normalize("NFKC", str(given)).strip()
        if isinstance(self.default, str):
            if len(text) > _LONGEST_CURRENCY or not text.isprintable():
                raise WrongUsage(f"{self.name} must be a short name, like EUR, not {text!r}.")
            return text
        try:
            if self.least <= (value := float(text)) <= self.most:
                return value
        except ValueError:
            pass
        raise WrongUsage(
            f"{self.name} must be a number from {self.least:g} to {self.most:,.0f}, "
            f"written like 1234.5, not {text!r}."
        )


@dataclass(frozen=True)
class FigureValue:
    name: str
    about: str
    value: Value
    default: Value
    edited: bool
    placeholder: bool = results.about("It is a price that nobody has set.")


@dataclass(frozen=True)
class FigureList:
    """The prices and media figures that plans are made with."""

    figures: list[FigureValue]


class Figures:
    """The present value of every figure: the archive's own, or else the default."""

    def __init__(self) -> None:
        self._edited = dict(PlanningFigure.objects.values_list("name", "value"))

    def __getitem__(self, name: str) -> float:
        return float(self._value(name))

    @property
    def currency(self) -> str:
        return str(self._value("currency"))

    def is_placeholder(self, name: str) -> bool:
        return known_figures()[name].is_price and name not in self._edited

    def medium(self, generation: Generation) -> Generation:
        """Return the generation, with the capacity and the speed that these figures give it."""
        return replace(
            generation,
            terabytes=self[f"{generation.name}.terabytes"],
            megabytes_a_second=self[f"{generation.name}.megabytes_a_second"],
        )

    def values(self) -> list[FigureValue]:
        return [
            FigureValue(
                name,
                each.about,
                self._value(name),
                each.default,
                name in self._edited,
                self.is_placeholder(name),
            )
            for name, each in known_figures().items()
        ]

    def listed(self) -> list[Data]:  # `values`, as 1.0.0 gave them
        return [vars(each) for each in self.values()]

    def _value(self, name: str) -> Value:
        value: Value = self._edited.get(name, known_figures()[name].default)
        return value


@cache
def known_figures() -> dict[str, Figure]:
    shipped = tomllib.loads(files(__package__).joinpath("figures.toml").read_text())

    def general(name: str, meaning: str, *limits: float) -> Figure:
        return Figure(name, meaning, shipped[name], *limits)

    found = [
        general("currency", "Currency"),
        general("drive_hour_price", "Price of a drive for an hour"),
        general("slot_year_price", "Price of a slot for a year"),
        general("hours_a_day", "Hours a day that a migration has the drives", 0.1, 24),
        general("mount_seconds", "Seconds to load, seek, rewind and put away", 0, 86_400),
        general("service_years", "Years after which a cartridge is to be replaced", 0.01, 100),
        general("sparse_below", "The live share below which a set is sparse", 0, 1),
    ]
    for name, kind in generations().items():
        for item in ("cartridge", "drive"):
            if name in (prices := shipped[f"{item}_price"]):
                found.append(Figure(f"{name}.{item}_price", f"Price of a {item}", prices[name]))
        found += [
            Figure(f"{name}.terabytes", "TB on a cartridge", kind.terabytes, 0.001, 10**6),
            Figure(f"{name}.megabytes_a_second", "MB a second", kind.megabytes_a_second, 1, 10**6),
        ]
    return {figure.name: figure for figure in found}


def format_figure(value: Value) -> str:
    return str(value).removesuffix(".0")


def figure_named(name: str) -> Figure:
    for figure in known_figures().values():
        if figure.name.lower() == name.strip().lower():
            return figure
    raise WrongUsage(f"There is no figure {name!r}. `strongroom plan figures` names them.")
