"""Selects the cartridges that must move at a site, with the reasons, in order of urgency."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from django.db.models import Min
from django.utils import timezone

from preservation.catalogue.models import Cartridge, CartridgeSet, Condition, Site, Subject, Verdict
from preservation.layouts.choices import Choice
from preservation.layouts.layout_names import spell
from preservation.planning.migration.figures import Figures
from preservation.planning.migration.results import MigrationReason
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.generations import medium_of
from preservation.storage.policy.tape_counts import describe_choice
from preservation.storage.retirement.occupancy import Occupancy, occupancies
from preservation.tape.generations import Generation
from preservation.units import format_number, format_percent

_DAYS_A_YEAR = 365.25


class ReasonKind(StrEnum):
    """The kinds of reason to move a cartridge, the most urgent first."""

    HEALTH = "health"
    GENERATION = "generation"
    AGE = "age"
    LAYOUT = "layout"
    SPARSENESS = "sparseness"
    REQUEST = "request"


_BY_URGENCY: list[str] = list(ReasonKind)


@dataclass(frozen=True)
class Move:
    """Cartridges of one set that are to be emptied."""

    set: CartridgeSet
    cartridges: list[Cartridge]
    reasons: list[MigrationReason]
    obstacles: list[str]  # to retiring them

    @property
    def urgency(self) -> tuple[int, int]:
        """The key to sort by: the most urgent reason, and then the most health problems."""
        kinds = [reason.kind for reason in self.reasons]
        return min(map(_BY_URGENCY.index, kinds)), -kinds.count(ReasonKind.HEALTH)


class MoveSelector:
    """Finds the sets at a site that have a reason to move."""

    def __init__(
        self, site: Site, drive: Generation, layout: Choice | None, figures: Figures
    ) -> None:
        """`drive` is the generation of the drives that the site is to have."""
        self._site = site
        self._drive = drive
        self._layout = layout
        self._figures = figures
        failing = Verdict.objects.filter(condition__in=(Condition.WARNING, Condition.BAD))
        self._verdicts = {(each.subject, each.name): each.reason for each in failing}

    def moves(self, named: Collection[Cartridge] | None, *, everything: bool) -> list[Move]:
        """Return the moves, most urgent first: if any are `named`, only those and their stripes."""
        sets = CartridgeSet.objects.filter(target__site=self._site, cartridges__state__in=IN_USE)
        sets = sets.distinct().select_related("target__site", "family__policy")
        barcodes = None if named is None else {cartridge.barcode for cartridge in named}
        oldest_first = sets.order_by("sequence", "created_at")
        found = (self._move(each, barcodes, everything) for each in oldest_first)
        return sorted(filter(None, found), key=lambda move: move.urgency)

    def _move(self, of: CartridgeSet, named: set[str] | None, everything: bool) -> Move | None:
        in_use = of.cartridges.filter(state__in=IN_USE).select_related("batch")
        members = in_use.annotate(written=Min("strips__group__written_at")).order_by("barcode")
        if named is not None and named.isdisjoint(member.barcode for member in members):
            return None
        ages = {each: _years_old(each, (each.written or of.created_at).date()) for each in members}
        chosen: list[Cartridge] = []
        reasons: list[MigrationReason] = []
        obstacles: list[str] = []
        for part in occupancies(of):
            if named is not None and named.isdisjoint(part.barcodes):
                continue
            part_ages: dict[Cartridge, float] = {
                each: age for each, age in ages.items() if each.barcode in part.barcodes
            }
            found = list(self._reasons(part, part_ages))
            if found or everything or named is not None:
                chosen += part_ages
                reasons += found
                obstacles += filter(None, [part.obstacle])
        if not chosen:
            return None
        reasons = sorted(dict.fromkeys(reasons), key=lambda each: _BY_URGENCY.index(each.kind))
        asked = [MigrationReason(ReasonKind.REQUEST, "It was asked for.")]
        return Move(of, chosen, reasons or asked, list(dict.fromkeys(obstacles)))

    def _reasons(self, part: Occupancy, ages: dict[Cartridge, float]) -> Iterator[MigrationReason]:
        for cartridge in ages:
            for sentence in self._health_problems(cartridge):
                yield MigrationReason(ReasonKind.HEALTH, sentence)
            kind = medium_of(cartridge)
            if kind and kind.name not in self._drive.reads:
                sentence = f"{self._drive.name} drives do not read {kind.name}."
                yield MigrationReason(ReasonKind.GENERATION, sentence)
        oldest, limit = max(ages, key=ages.__getitem__), self._figures["service_years"]
        if ages[oldest] >= limit:
            sentence = (
                f"{oldest} is {format_number(ages[oldest])} years old, and the limit is {limit:g}."
            )
            yield MigrationReason(ReasonKind.AGE, sentence)
        if self._layout and self._layout != (present := part.set.target.choice):
            sentence = (
                f"Each copy is on {describe_choice(present)} ({spell(present)}). It is to be on "
                f"{describe_choice(self._layout)} ({spell(self._layout)})."
            )
            yield MigrationReason(ReasonKind.LAYOUT, sentence)
        if part.share < self._figures["sparse_below"]:
            wanted = format_percent(part.share)
            sentence = f"Only {wanted} of what is on {part.alone or 'it'} is still wanted."
            yield MigrationReason(ReasonKind.SPARSENESS, sentence)

    def _health_problems(self, cartridge: Cartridge) -> Iterator[str]:
        if cartridge.missing:
            yield f"{cartridge} is missing."
        elif verdict := self._verdicts.get((Subject.CARTRIDGE, cartridge.barcode)):
            yield f"{cartridge}: {verdict}"
        elif cartridge.suspect:
            yield f"Damage was found on {cartridge}."
        if (batch := cartridge.batch) and (
            verdict := batch.degradation or self._verdicts.get((Subject.BATCH, batch.name))
        ):
            yield f"The batch {batch}: {verdict}"


def _years_old(cartridge: Cartridge, first_written: date) -> float:
    bought = cartridge.batch.bought_on if cartridge.batch else None
    return (timezone.now().date() - (bought or first_written)).days / _DAYS_A_YEAR
