"""The scenario of a grouping simulation, and its cartridges, which hold regions but no bytes.

Regions are placed by the product's own grouping code.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import count

from preservation.errors import WrongUsage
from preservation.layouts import grouping
from preservation.parity.scheme import Scheme

EVEN = 0.2  # the skew at which all families are alike
MOST_REGIONS = 200_000  # in one run, so that it ends within seconds
_RANGES = {
    "families": ("The number of families", 1, 200),
    "regions": ("The number of regions a cartridge", 1, 200),
    "batch": ("The largest batch", 1, 1000),
    "skew": ("The busiest fifth's share of the data", EVEN, 0.95),
    "busy": ("The busy rate", 0, 1000),
    "slow": ("The slow rate", 0, 1000),
    "rounds": ("The number of rounds", 1, 1000),
    "seed": ("The seed", 0, 2**32 - 1),
}


@dataclass(frozen=True)
class GroupingScenario:
    """The inputs of a simulation of group formation. Making one checks them."""

    families: int = 20  # F
    scheme: Scheme = Scheme(8, 1)  # N+p  # noqa: RUF009
    regions: int = 20  # R, on each cartridge
    batch: int = 1  # a flush brings from 1 to this many regions
    skew: float = 0.6  # the share of all data that goes to the busiest fifth of the families
    slice_width: int | None = None  # N unless given
    busy: float = 2.0  # the thresholds of `combined`, as multiples of the mean family's rate
    slow: float = 0.5
    rounds: int = 4  # that are measured, after one that is not
    seed: int = 1

    def __post_init__(self) -> None:
        for name, (words, least, most) in _RANGES.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise WrongUsage(f"{words} must be from {least:,} to {most:,}, not {value}.")
        if not self.scheme.parity:
            raise WrongUsage(f"Groups need parity: from 1+1 to 16+4, not {self.scheme}.")
        grouping.check_slice(self.slice, self.scheme.data)
        if self.slow > self.busy:
            raise WrongUsage("The slow rate must not be more than the busy rate.")
        if (total := self.round_size * (self.rounds + 1)) > MOST_REGIONS:
            raise WrongUsage(
                f"That would simulate {total:,} regions, and the limit is {MOST_REGIONS:,}. "
                "Ask for fewer families, regions or rounds."
            )

    @property
    def slice(self) -> int:
        return self.scheme.data if self.slice_width is None else self.slice_width

    @property
    def round_size(self) -> int:
        """The regions that would fill one set for each family."""
        return self.families * self.scheme.data * self.regions

    def rates(self) -> list[float]:
        """Return each family's rate as a multiple of the mean, by a power law, busiest first."""
        power, count = math.log(self.skew, EVEN), self.families
        shares = [(rank / count) ** power for rank in range(count + 1)]
        # Rounded, so that equal families fall on the same side of a threshold.
        return [round((shares[rank + 1] - shares[rank]) * count, 9) for rank in range(count)]


@dataclass
class _Pool:
    """The groups of one protection set, or all those of no set, and where their parity goes."""

    set: grouping.ProtectionSet | None
    groups: dict[int, grouping.OpenGroup] = field(default_factory=dict)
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

    def __init__(self, scenario: GroupingScenario, formations: list[grouping.Formation]) -> None:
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
        self._slices: list[dict[int, grouping.OpenCartridge]] = [{} for _ in formations]
        self._setless = _Pool(None)
        self._sets_with_room: dict[int, _Pool] = {}

    def write_region(self, family: int) -> None:
        cartridge = self._cartridge_for(family)
        pool = cartridge.pool
        position = grouping.position_for(cartridge.id, pool.groups.values(), self._width)
        if position.group is None:
            group = grouping.OpenGroup(next(self._ids), (), 0)
            self.open_groups += 1
        else:
            group = pool.groups[position.group]
        members = (*group.members, cartridge.id)
        pool.groups[group.id] = grouping.OpenGroup(group.id, members, group.growing + 1)
        cartridge.growing_in = group.id
        cartridge.used += 1
        self._slices[family][cartridge.id] = grouping.OpenCartridge(cartridge.id, cartridge.used)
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
        chosen = chosen or grouping.ProtectionSet(next(self._ids), formation, family, 0)
        pool = self._sets_with_room.setdefault(chosen.id, _Pool(chosen))
        pool.set = replace(chosen, formation=formation, cartridges=chosen.cartridges + 1)
        if pool.set.cartridges == self._width:
            del self._sets_with_room[chosen.id]
        return pool

    def _end_region(self, cartridge: _Cartridge) -> None:
        assert cartridge.growing_in is not None
        pool = cartridge.pool
        group = pool.groups[cartridge.growing_in]
        group = grouping.OpenGroup(group.id, group.members, group.growing - 1)
        pool.groups[group.id] = group
        if grouping.is_full(group, self._width):
            self._close(pool, group)

    def _close(self, pool: _Pool, group: grouping.OpenGroup) -> None:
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
