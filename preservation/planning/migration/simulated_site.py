"""Copies a site's blanks and open sets into simulated ones, for a dry run to write to."""

import uuid
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, repeat

from django.db.models import QuerySet

from preservation.catalogue.models import Cartridge, CartridgeState, Family, Site, Target, Version
from preservation.config.current import options
from preservation.forecast.migration import vertical_writes
from preservation.forecast.migration.tapes import (
    DriveUsage,
    SimulatedContainer,
    SimulatedTape,
    StripedWrites,
    WriteDestination,
)
from preservation.layouts.choices import DEFERRING_PARITY, PLANS, Choice, layout_for
from preservation.layouts.grouping import Formation
from preservation.layouts.maps import Geometry
from preservation.layouts.stripe_buffer import TRAILER
from preservation.storage.backends import backend_of
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.ledger.generations import medium_of
from preservation.storage.reading.verify import room_for_round
from preservation.storage.writing.vertical.regions import region_rows
from preservation.storage.writing.vertical.write_data import Slice
from preservation.storage.writing.writers import writer_for
from preservation.tape.generations import Generation
from preservation.tape.label import Label
from preservation.tape.virtual.cartridge import early_warning

_TargetKey = tuple[Choice, int]  # identifies a site's target, even one that does not exist yet


class SimulatedSite:
    """Simulates writes at a site. A target may be unsaved, if only a new layout would make it."""

    def __init__(
        self, site: Site, medium: Generation, leaving: Collection[Cartridge], drives: int
    ) -> None:
        self._site = site
        self._medium = medium
        self._leaving = {*leaving}
        self._block_size = options().tape.block_size
        label = Label("", str(uuid.UUID(int=0)), site.name, self._block_size).encode()
        self._destination = WriteDestination(
            self._ends(), len(label), medium.rate, drives, DriveUsage(0), room_for_round()
        )
        self._striped: dict[tuple[Family, _TargetKey], StripedWrites] = {}
        self._vertical: dict[_TargetKey, vertical_writes.VerticalWrites] = {}
        self._latest: dict[tuple[Family, _TargetKey], str] = {}  # the layout of each last container
        self.widest = 0  # the most drives that one write could use

    def count_into(self, effort: DriveUsage) -> None:
        self._destination.effort = effort

    def write(self, family: Family, target: Target, versions: Sequence[Version]) -> None:
        by_layout = defaultdict(list)
        for version in versions:
            by_layout[layout_for(target.layout, target.threshold, version.size)].append(version)
        for layout, alike in by_layout.items():
            writer = writer_for(layout)
            geometry = Geometry(writer.scheme(target), self._block_size, target.rotating)
            loads = []
            for held in writer.containers(family, target, alike):
                plan = PLANS[layout](sum(version.size for version in held) + TRAILER, geometry)
                loads.append(SimulatedContainer(plan, len(held)))
            self._latest[family, _key_of(target)] = layout
            self.widest = max(self.widest, geometry.scheme.width)
            if layout in DEFERRING_PARITY:
                self._vertical_at(target).write(_slice_of(family, target), loads)
            else:
                self._striped_at(family, target).write(loads)

    def write_journal(self, family: Family, target: Target, packages: int) -> None:
        usual = layout_for(target.layout, target.threshold, size=0)
        self.widest = max(self.widest, 1)
        if self._latest.get((family, _key_of(target)), usual) in DEFERRING_PARITY:
            self._vertical_at(target).write_journal(_slice_of(family, target), packages)
        else:
            self._striped_at(family, target).write_journal(packages)

    def read_journals(self) -> None:
        for each in self._vertical.values():
            each.read_journals()

    def close_groups(self, *, only_complete: bool = False) -> None:
        for each in self._vertical.values():
            each.close_groups(only_complete=only_complete)

    def _ends(self) -> Iterator[int]:
        """Yield where each blank ends: at its known size, or else at the size in the figures."""
        if not (backend := backend_of(self._site)).knows_capacity:
            return repeat(early_warning(self._medium.capacity))
        in_stock = blanks_at(self._site, self._medium).values_list("capacity", flat=True)
        return map(early_warning, chain(in_stock, repeat(backend.blank_size(self._medium))))

    def _striped_at(self, family: Family, target: Target) -> StripedWrites:
        if (key := (family, _key_of(target))) not in self._striped:
            members = self._staying(target).filter(set__family=family, set__formation="")
            tapes = [self._simulated(each) for each in members if self.is_writable(each)]
            self._striped[key] = StripedWrites(self._destination, target.scheme.width, tapes)
        return self._striped[key]

    def _vertical_at(self, target: Target) -> vertical_writes.VerticalWrites:
        if (key := _key_of(target)) not in self._vertical:
            rows, sets = region_rows(self._site, self._block_size), self._vertical_sets(target)
            self._vertical[key] = vertical_writes.VerticalWrites(
                self._destination, target.scheme, self._block_size, rows, sets
            )
        return self._vertical[key]

    def _vertical_sets(self, target: Target) -> list[vertical_writes.SimulatedSet]:
        sets: dict[uuid.UUID | None, vertical_writes.SimulatedSet] = {}
        members = self._staying(target).filter(set__layout__in=DEFERRING_PARITY)
        for each in members.select_related("set__target"):
            assert each.set
            formation = Formation(each.set.formation)
            if formation.has_sets:
                fresh = vertical_writes.SimulatedSet(
                    formation, each.set.family_id, is_open=each.set.is_open
                )
                simulated = sets.setdefault(each.set.pk, fresh)
            else:  # the simulation treats successive pools as one
                simulated = sets.setdefault(None, vertical_writes.SimulatedSet(formation, None))
            if each.holds_parity:
                simulated.parity += [self._simulated(each)] if self.is_writable(each) else []
            elif each.filled:  # it keeps its position
                simulated.data[SimulatedTape(end=0, used=0)] = each.family_id
            elif self.is_writable(each):
                simulated.data[self._simulated(each)] = each.family_id
        return list(sets.values())

    def _staying(self, target: Target) -> QuerySet[Cartridge]:
        """Return the members of the target's sets that can still take the new generation."""
        open_ones = self._site.cartridges.filter(state=CartridgeState.OPEN)
        writable_sets = [each.set_id for each in open_ones if self.is_writable(each)]
        members = self._site.cartridges.filter(set__in=writable_sets, set__target=target.pk)
        return members.order_by("set__sequence", "set__created_at", "position")

    def is_writable(self, cartridge: Cartridge) -> bool:
        kind = medium_of(cartridge)
        return (
            cartridge.state == CartridgeState.OPEN
            and not (cartridge.missing or cartridge.suspect or cartridge in self._leaving)
            and kind is not None
            and kind.name == self._medium.name
        )

    def _simulated(self, cartridge: Cartridge) -> SimulatedTape:
        is_exact = backend_of(self._site).knows_capacity
        capacity = cartridge.capacity if is_exact else self._medium.capacity
        return SimulatedTape(early_warning(capacity), cartridge.used)


def _key_of(target: Target) -> _TargetKey:
    return target.choice, target.number


def _slice_of(family: Family, target: Target) -> vertical_writes.FamilySlice:
    family_slice = Slice(family, target)
    return vertical_writes.FamilySlice(family.pk, family_slice.formation, family_slice.width)
