"""Simulated cartridges that hold regions but no bytes, placed by the real grouping code."""

from dataclasses import dataclass, field
from itertools import count

from preservation.forecast.grouping_scenario import GroupingScenario
from preservation.layouts import grouping
from preservation.layouts.grouping import Formation, OpenCartridge, OpenGroup, ProtectionSet


@dataclass
class _Pool:
    """The groups of one protection set, or all those of no set, and where their parity goes."""

    set: ProtectionSet | None
    groups: dict[int, OpenGroup] = field(default_factory=dict)
    parity_cartridge: int = 0  # the first of p, which fill side by side
    parity_used: int = 0


@dataclass
class _Cartridge:
    id: int
    pool: _Pool
    used: int = 0
    growing_in: int | None = None  # the group of its open region
    protected: int = 0  # regions whose parity is on tape
    companions: set[int] = field(default_factory=set)  # what rebuilding those would mount


class GroupingModel:
    """Places one region at a time, and counts the open groups and cartridges."""

    def __init__(self, scenario: GroupingScenario, formations: list[Formation]) -> None:
        """`formations` holds the formation of each family, by the family's number."""
        self.open_groups = 0
        self.waiting_regions = 0
        self.open_cartridges = 0
        self.rebuilds: list[int] = []  # mounts, for each cartridge as it becomes wholly protected
        self._scenario = scenario
        self._width = scenario.scheme.data
        self._formations = formations
        self._ids = count()
        self._unprotected: dict[int, _Cartridge] = {}
        self._slices: list[dict[int, OpenCartridge]] = [{} for _ in formations]
        self._setless = _Pool(None)
        self._sets_with_room: dict[int, _Pool] = {}

    def write_region(self, family: int) -> None:
        cartridge = self._cartridge_for(family)
        pool = cartridge.pool
        seat = grouping.position_for(cartridge.id, pool.groups.values(), self._width)
        if seat.group is None:
            group = OpenGroup(next(self._ids), (), 0)
            self.open_groups += 1
        else:
            group = pool.groups[seat.group]
        members = (*group.members, cartridge.id)
        pool.groups[group.id] = OpenGroup(group.id, members, group.growing + 1)
        cartridge.growing_in = group.id
        cartridge.used += 1
        self._slices[family][cartridge.id] = OpenCartridge(cartridge.id, cartridge.used)
        self.waiting_regions += 1

    def _cartridge_for(self, family: int) -> _Cartridge:
        """Return the cartridge for the family's next region.

        As in the paper, a region stays open until its cartridge is next asked to take data.
        """
        its_slice = self._slices[family]
        slice_width = grouping.slice_of(self._formations[family], self._scenario.slice)
        while chosen := grouping.next_cartridge(
            its_slice.values(), slice_width, self._joined(family)
        ):
            cartridge = self._unprotected[chosen.id]
            self._end_region(cartridge)
            if cartridge.used < self._scenario.regions:
                return cartridge
            del its_slice[cartridge.id]
            self.open_cartridges -= 1
        blank = _Cartridge(next(self._ids), self._pool_for(family))
        self._unprotected[blank.id] = blank
        self.open_cartridges += 1
        return blank

    def _joined(self, family: int) -> int:
        for cartridge in self._slices[family]:
            if its_set := self._unprotected[cartridge].pool.set:
                return its_set.cartridges
        return 0

    def _pool_for(self, family: int) -> _Pool:
        formation = self._formations[family]
        if not formation.has_sets:
            return self._setless
        sets = (pool.set for pool in self._sets_with_room.values() if pool.set)
        chosen = grouping.set_for(formation, family, sets, self._width)
        chosen = chosen or ProtectionSet(next(self._ids), formation, family, 0)
        pool = self._sets_with_room.setdefault(chosen.id, _Pool(chosen))
        pool.set = ProtectionSet(chosen.id, formation, chosen.family, chosen.cartridges + 1)
        if pool.set.cartridges == self._width:
            del self._sets_with_room[chosen.id]
        return pool

    def _end_region(self, cartridge: _Cartridge) -> None:
        assert cartridge.growing_in is not None
        pool = cartridge.pool
        group = pool.groups[cartridge.growing_in]
        group = OpenGroup(group.id, group.members, group.growing - 1)
        pool.groups[group.id] = group
        if grouping.is_full(group, self._width):
            self._close(pool, group)

    def _close(self, pool: _Pool, group: OpenGroup) -> None:
        del pool.groups[group.id]
        self.open_groups -= 1
        self.waiting_regions -= len(group.members)
        parity_cartridge = self._write_parity(pool)
        for member in group.members:
            cartridge = self._unprotected[member]
            cartridge.companions.update(group.members, [parity_cartridge])
            cartridge.protected += 1
            if cartridge.protected == self._scenario.regions:
                self.rebuilds.append(len(cartridge.companions - {member}))
                del self._unprotected[member]

    def _write_parity(self, pool: _Pool) -> int:
        if not pool.parity_used:
            pool.parity_cartridge = next(self._ids)
            self.open_cartridges += self._scenario.scheme.parity
        pool.parity_used = (pool.parity_used + 1) % self._scenario.regions
        if not pool.parity_used:
            self.open_cartridges -= self._scenario.scheme.parity
        return pool.parity_cartridge
