"""What the capacity forecast reports. Importing this does not load Django."""

from dataclasses import dataclass
from datetime import date

from preservation.results import about


@dataclass(frozen=True, kw_only=True)
class SiteCapacity:
    """When one site runs out of blanks and of slots."""

    site: str
    blanks: int
    cartridge_size: int
    free_slots: int | None = about("Null with no changer.")
    retired_in_slots: int
    days_of_blanks: int | None = about("Null past 100 years.")
    out_of_blanks_on: date | None
    days_of_slots: int | None
    out_of_slots_on: date | None
    needed_in_a_year: int
    to_buy: int = about("To last that year.")
    sentence: str


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """The forecast for every site, and the growth that it rests on."""

    bytes_a_day: float = about("The growth that is forecast.")
    observed_bytes_a_day: float
    days_observed: float
    basis: str
    sites: list[SiteCapacity]
    assumptions: list[str]
