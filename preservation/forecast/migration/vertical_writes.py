"""Simulates writes in the vertical layout. `layouts.grouping` decides, as for real writes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from preservation.forecast.migration.tapes import (
    SimulatedContainer,
    SimulatedTape,
    WriteDestination,
    index_size,
    strip_lengths,
)
from preservation.layouts import grouping
from preservation.layouts.grouping import Formation, OpenCartridge, OpenGroup, ProtectionSet
from preservation.layouts.maps import Plan
from preservation.parity.scheme import Scheme


@dataclass(frozen=True)
class FamilySlice:
    """A family, and how it keeps its data cartridges."""

    family: int
    formation: Formation
    slice_width: int


@dataclass(eq=False)
class SimulatedSet:
    formation: Formation
    family: int | None  # of a single-family set
    data: dict[SimulatedTape, int | None] = field(default_factory=dict)  # with each one's family
    parity: list[SimulatedTape] = field(default_factory=list)
    is_open: bool = True

    def as_seen(self, number: int = 0) -> ProtectionSet:
        return ProtectionSet(number, self.formation, self.family, len(self.data))


@dataclass(eq=False)
class _Container:
    packages: int
    left: Plan | None
    groups: set["_Group"] = field(default_factory=set)


@dataclass(eq=False)
class _Group:
    home: SimulatedSet  # whose cartridges take its parity
    rows: Counter[SimulatedTape] = field(default_factory=Counter)  # of each region, then of parity
    containers: list[_Container] = field(default_factory=list)


class VerticalWrites:
    """The simulated sets and open groups at one target, which families may share."""

    def __init__(
        self,
        site: WriteDestination,
        scheme: Scheme,
        block_size: int,
        region_rows: int,
        sets: Sequence[SimulatedSet] = (),
    ) -> None:
        self._site = site
        self._scheme = scheme
        self._block_size = block_size
        self._region_rows = region_rows
        self._sets = list(sets)
        self._groups: list[_Group] = []
        self._unread: Counter[SimulatedTape] = Counter()  # bytes of journal
        self._growing: dict[SimulatedTape, _Group] = {}

    def write(self, writer: FamilySlice, loads: Sequence[SimulatedContainer]) -> None:
        waiting = [_Container(load.packages, load.plan) for load in loads]
        while waiting := [container for container in waiting if container.left]:
            for tape, containers_on_tape in self._assign_tapes(writer, waiting).items():
                before = tape.used
                for container in containers_on_tape:
                    self._append(tape, container)
                self._site.mount([tape.used - before])

    def write_journal(self, writer: FamilySlice, packages: int) -> None:
        data = next(iter(self._open_tapes(writer)), None) or self._start_blank(writer)
        members = [data, *self._parity_of(self._set_of(data))]
        index = index_size(packages, len(members))
        for member in members:
            member.used += index
        self._site.mount([index] * len(members), in_turn=True)
        self._unread.update(dict.fromkeys(members, index))

    def read_journals(self) -> None:
        """Read back the new journal records. Families share parity cartridges, and so mounts."""
        self._site.mount(self._unread.values())
        self._unread.clear()

    def close_groups(self, *, only_complete: bool = False) -> None:
        """Write the open groups' parity, and read back each container whose parity is complete."""
        due = [group for group in self._groups if not only_complete or self._is_complete(group)]
        self._groups = [group for group in self._groups if group not in due]
        self._growing = {tape: group for tape, group in self._growing.items() if group not in due}
        for home in dict.fromkeys(group.home for group in due):
            self._write_parity(home, [group for group in due if group.home is home])
        containers = {container for group in due for container in group.containers}
        protected = (each for each in containers if each.groups.isdisjoint(self._groups))
        reads: defaultdict[SimulatedSet, Counter[SimulatedTape]] = defaultdict(Counter)
        for group in {group for container in protected for group in container.groups}:
            reads[group.home].update(group.rows)
        for of_set in reads.values():
            self._site.mount(rows * self._block_size for rows in of_set.values())
        if not only_complete:
            self._close_finished_sets()

    def _close_finished_sets(self) -> None:
        """Close the sets that are full. A pool passes its open groups on, so here it never ends."""
        for each in self._sets:
            if each.formation.has_sets and sum(t.full for t in each.data) == self._scheme.data:
                each.is_open = False

    def _assign_tapes(
        self, writer: FamilySlice, containers: list[_Container]
    ) -> dict[SimulatedTape, list[_Container]]:
        tapes = sorted(self._open_tapes(writer), key=lambda tape: tape.used)
        loads = Counter(
            {tape: sum(g.rows[tape] for g in self._groups) * self._block_size for tape in tapes}
        )
        assigned = defaultdict(list)
        for container in containers:
            joined = len(self._set_of(tapes[0]).data) if tapes else 0
            seen = [OpenCartridge(at, loads[tape]) for at, tape in enumerate(tapes)]
            if not (chosen := grouping.next_cartridge(seen, writer.slice_width, joined)):
                tapes.append(self._start_blank(writer))
            tape = tapes[chosen.id if chosen else -1]
            assigned[tape].append(container)
            loads[tape] += strip_lengths(container.left)[0] if container.left else 0
        return assigned

    def _append(self, tape: SimulatedTape, container: _Container) -> None:
        """Write the container's strips. A strip ends with its container, region or cartridge."""
        while (plan := container.left) and not tape.full:
            group = self._growing.get(tape) or self._group_for(tape)
            room = self._region_rows - group.rows[tape]
            rows = min(plan.rows, room, tape.rows_left(self._block_size))
            container.left = plan.after(rows)
            tape.used += strip_lengths(plan.first(rows))[0]
            tape.used += index_size(container.packages, 1, rows)
            group.rows[tape] += rows
            group.containers.append(container)
            container.groups.add(group)
            if rows == room or tape.full:
                del self._growing[tape]

    def _group_for(self, tape: SimulatedTape) -> _Group:
        home = self._set_of(tape)
        groups = [group for group in self._groups if group.home is home]
        seen = (self._as_open_group(group, number) for number, group in enumerate(groups))
        position = grouping.position_for(tape.id, seen, self._scheme.data)
        if position.group is None:
            self._groups.append(_Group(home))
        self._growing[tape] = self._groups[-1] if position.group is None else groups[position.group]
        return self._growing[tape]

    def _write_parity(self, home: SimulatedSet, waiting: list[_Group]) -> None:
        """Write parity, the fullest cartridge first. A group that meets its end takes the next."""
        while waiting:
            tapes, fitting, sizes = self._parity_of(home), waiting, []
            for tape in sorted(tapes, key=lambda tape: -tape.used):
                if fitting:
                    before = tape.used
                    fitting = [group for group in fitting if self._append_parity(tape, group)]
                    sizes.append(tape.used - before)
            self._site.mount(sizes, in_turn=True)
            for group in fitting:
                group.rows.update(dict.fromkeys(tapes, max(group.rows.values())))
            waiting = waiting[len(fitting) :]

    def _append_parity(self, tape: SimulatedTape, group: _Group) -> bool:
        if tape.full:
            return False
        rows, is_blank = max(group.rows.values()), tape.used == self._site.label_size
        tape.used += min(rows, tape.rows_left(self._block_size)) * self._block_size
        for container in dict.fromkeys(group.containers):
            if tape.full:
                return is_blank  # or a simulation on absurd figures would never end
            tape.used += index_size(container.packages, 1 + self._scheme.parity, rows)
        return True

    def _is_complete(self, group: _Group) -> bool:
        home = group.home
        its_set = home.as_seen() if home.formation.has_sets else None
        writable = (tape.id for tape in home.data if not tape.full)
        return grouping.is_complete(
            self._as_open_group(group), self._scheme.data, its_set, writable
        )

    def _as_open_group(self, group: _Group, number: int = 0) -> OpenGroup:
        growing = sum(self._growing.get(tape) is group for tape in group.rows)
        return OpenGroup(number, tuple(tape.id for tape in group.rows), growing)

    def _start_blank(self, writer: FamilySlice) -> SimulatedTape:
        formation, family = writer.formation, writer.family
        if formation.has_sets:
            seen = (each.as_seen(at) for at, each in enumerate(self._sets) if each.is_open)
            found = grouping.set_for(formation, family, seen, self._scheme.data)
            home = self._sets[found.id] if found else None
        else:
            home = next((each for each in self._sets if each.formation == formation), None)
        if home is None:
            owner = family if formation == Formation.SINGLE_FAMILY else None
            self._sets.append(home := SimulatedSet(formation, owner))
        home.data[tape := self._site.blank()] = family
        self._parity_of(home)
        return tape

    def _parity_of(self, home: SimulatedSet) -> list[SimulatedTape]:
        takes_spares = grouping.takes_spares(home.formation, has_had_parity=bool(home.parity))
        home.parity = [tape for tape in home.parity if not tape.full]
        while len(home.parity) < self._scheme.parity:
            spare = self._take_spare(home) if takes_spares else None
            home.parity.append(spare or self._site.blank())
        return home.parity

    def _take_spare(self, home: SimulatedSet) -> SimulatedTape | None:
        kind = (home.formation, home.family)
        ended = (s for s in self._sets if not s.is_open and (s.formation, s.family) == kind)
        spares = {tape: each for each in ended for tape in each.parity if not tape.full}
        if fullest := max(spares, key=lambda tape: tape.used, default=None):
            spares[fullest].parity.remove(fullest)
        return fullest

    def _open_tapes(self, writer: FamilySlice) -> list[SimulatedTape]:
        sets = (each for each in self._sets if each.formation == writer.formation)
        tapes = (pair for each in sets for pair in each.data.items())
        return [tape for tape, family in tapes if family == writer.family and not tape.full]

    def _set_of(self, tape: SimulatedTape) -> SimulatedSet:
        return next(each for each in self._sets if tape in each.data)
