"""Makes the capacity forecast for every site, from the catalogue alone."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import cast

from django.db.models import Avg
from django.utils import timezone

from preservation.catalogue.models import CartridgeState, Inventory, Site
from preservation.forecast.capacity import HORIZON, YEAR, BlankDemand, Capacity, SiteCapacity
from preservation.forecast.drive_load import SET_RATE, USEFUL_SHARE
from preservation.planning.capacity.demand import Growth, growth_over, series_at
from preservation.planning.capacity.drives import drive_outlook
from preservation.results import Data, as_data, from_row
from preservation.storage.backends import backend_of
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.ledger.generations import usual_generation
from preservation.tape.virtual.cartridge import early_warning
from preservation.units import counted, format_planning_size

_SHORT_RECORD = 30  # days
_DONE_WITH = (CartridgeState.RETIRED, CartridgeState.RELEASED)
_ASSUMPTIONS = (
    "Growth is steady, and is shared among the families as their past deposits were.",
    "Each family fills cartridges of its own, and a new set takes all its parity cartridges at "
    "once. A site runs out when it cannot make up the next set, even with a few blanks left.",
    "Every cartridge is filled, uncompressed, to the warning of its end. Vertical parity groups "
    "are as full as they have been so far, or full until there has been enough data for one. "
    "Frequent writes close them early, and then take more parity cartridges.",
    "A vertical set's parity outgrows its cartridges, and goes on where the last set's ended.",
    "Slots run out when the blanks in the library, and one more for each free slot, are too few. "
    "Nothing is moved to a shelf.",
    "Damage that is yet to come, repacking and migrations take blanks too, and are not counted.",
    f"Drives run at their native speed, and a set at no more than {SET_RATE / 1e9:g} GB/s. They "
    f"write and audit for {USEFUL_SHARE:.0%} of the day, and the spool and the host keep up.",
)


@dataclass(frozen=True)
class SiteOutlook:
    """One site's supply of blanks and slots, and its demand for them over time."""

    site: Site
    demand: BlankDemand
    cartridge_size: int
    blanks: int
    free_slots: int | None  # None if it has no changer, or was never inventoried
    room_for: int | None  # the most blanks that its slots can supply
    retired: int  # cartridges that could leave their slots

    @property
    def days_of_blanks(self) -> int | None:
        return self.demand.outgrows(self.blanks)

    @property
    def days_of_slots(self) -> int | None:
        return None if self.room_for is None else self.demand.outgrows(self.room_for)

    @property
    def needed_in_a_year(self) -> int:
        return self.demand.taken_by(YEAR)

    @property
    def to_buy(self) -> int:
        return max(0, self.needed_in_a_year - self.blanks)

    @property
    def sentence(self) -> str:
        words = f"The site {self.site} {_runs_out('blanks', self.days_of_blanks)}."
        if self.to_buy:
            words += f" It needs {self.to_buy:,} more to last a year."
        if self.days_of_slots is not None:
            words += f" It {_runs_out('slots', self.days_of_slots)}"
            backend = backend_of(self.site)
            words += f", but a {backend.title.lower()} can grow." if backend.adds_slots else "."
            if self.retired:
                words += f" {counted(self.retired, 'retired cartridge')} could go to a shelf."
        return words

    def result(self, growth: Growth | None = None) -> SiteCapacity:
        drives = drive_outlook(self.site, growth or growth_over(YEAR))
        return from_row(
            SiteCapacity,
            self,
            drives=drives.drives,
            drives_needed=drives.drives_needed,
            audit_hours=drives.audit_hours,
            audit_hours_needed=drives.audit_hours_needed,
            drive_sentence=drives.sentence,
            site=self.site.name,
            retired_in_slots=self.retired,
            out_of_blanks_on=_date(self.days_of_blanks),
            out_of_slots_on=_date(self.days_of_slots),
        )

    def summary(self) -> Data:  # released in 1.0.0
        return cast(Data, as_data(self.result()))


@dataclass(frozen=True)
class Outlook:
    """The outlook of every site at one rate of growth."""

    growth: Growth
    sites: list[SiteOutlook]

    @property
    def basis(self) -> str:
        growth = self.growth
        days = counted(round(growth.days), "day")
        record = f"{format_planning_size(growth.observed)} a day over the last {days}"
        if growth.rate != growth.observed:
            supposed = format_planning_size(growth.rate)
            return f"This supposes {supposed} a day. The record shows {record}."
        if not growth.observed:
            return "No growth is on record. Give a rate to see what would happen."
        caution = " That is a short record, so try a rate of your own too."
        return f"The archive grew by {record}.{caution if growth.days < _SHORT_RECORD else ''}"

    def result(self) -> Capacity:
        return Capacity(
            bytes_a_day=self.growth.rate,
            observed_bytes_a_day=self.growth.observed,
            days_observed=self.growth.days,
            basis=self.basis,
            sites=[site.result(self.growth) for site in self.sites],
            assumptions=list(_ASSUMPTIONS),
        )

    def summary(self) -> Data:  # released in 1.0.0
        return cast(Data, as_data(self.result()))


def forecast(rate: float | None = None, window: int = YEAR) -> Outlook:
    """Forecast at `rate`, in bytes a day, or else at the growth of the last `window` days."""
    growth = growth_over(window, rate)
    return Outlook(growth, [_outlook_of(site, growth) for site in Site.objects.all()])


def _outlook_of(site: Site, growth: Growth) -> SiteOutlook:
    blanks, size = blanks_at(site), _size_of_a_blank(site)
    inventory = Inventory.objects.filter(site=site, slots__gt=0).first()
    in_slots = site.cartridges.filter(shelf="", missing=False)
    return SiteOutlook(
        site,
        BlankDemand(list(series_at(site, growth)), early_warning(size)),
        cartridge_size=size,
        blanks=blanks.count(),
        free_slots=inventory.free_slots if inventory else None,
        room_for=inventory.free_slots + blanks.exclude(OUT).count() if inventory else None,
        retired=in_slots.filter(state__in=_DONE_WITH).count() if inventory else 0,
    )


def _size_of_a_blank(site: Site) -> int:
    if mean := blanks_at(site).filter(capacity__gt=0).aggregate(mean=Avg("capacity"))["mean"]:
        return round(float(mean))
    generation = usual_generation(site)
    return backend_of(site).blank_size(generation) or generation.capacity


def _date(days: int | None) -> date | None:
    return None if days is None else timezone.now().date() + timedelta(days=days)


def _runs_out(of: str, days: int | None) -> str:
    if days is None:
        return f"has {of} for more than {HORIZON // YEAR} years"
    if not days:
        return f"has too few {of} for what already waits"
    wait = counted(days, "day") if days < 2 * YEAR else f"{days / YEAR:.1f} years"
    return f"runs out of {of} in {wait}, on {_date(days)}"
