"""The Markov chain of all of a package's copies: its states, and the transitions between them.

A site is in some state of each of its sets, or is destroyed. The chain is the product of the sites,
and stops where no set can be read.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import reduce
from itertools import combinations_with_replacement, product
from math import comb, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from preservation.forecast.durability.scenario import DurabilityScenario, ModelledCopy

Floats = NDArray[np.float64]
_State = tuple[tuple[int, ...], bool]
_UNREADABLE = ()

Moves = Any  # a sparse matrix, from the row's state to the column's

_MOST_STATES = 1500  # so that a page can wait for the answer


class SetStates:
    """The states of one set. Each of its public methods returns a matrix of transitions.

    A state counts the failed cartridges of each batch, and says whether an audit has found them.
    Beyond the parity, the counts no longer matter.

    `shared` names the batches that other sets have too. `pooled` keeps one count for all
    batches, which takes fewer states but must guess where the earlier failures were.
    """

    def __init__(self, copy: ModelledCopy, shared: Collection[str], *, pooled: bool) -> None:
        self._parity, self._members = copy.scheme.parity, Counter(copy.batches)
        self._pools = {name: 0 if pooled else n for n, name in enumerate(self._members)}
        self._sizes = [copy.scheme.width] if pooled else list(self._members.values())
        # Batches of one size that are in no other set can stand in for each other.
        self._alike: dict[str | int, list[int]] = {}
        for pool, (name, size) in enumerate(zip(self._members, self._sizes, strict=False)):
            self._alike.setdefault(name if name in shared else size, []).append(pool)
        sound, *damaged = sorted(set(self._readable()))
        states = [(sound, False), *product([*damaged, _UNREADABLE], (False, True))]
        self._places = {state: place for place, state in enumerate(states)}
        self._sound = sound
        self.unreadable = [failed == _UNREADABLE for failed, _ in states]

    def __len__(self) -> int:
        return len(self._places)

    def audit(self) -> Floats:
        return self._matrix(
            (state, (state[0], state[0] != self._sound), 1) for state in self._places
        )

    def rebuild(self) -> Floats:
        return self._matrix((state, (self._sound, False), 1) for state in self._places if state[1])

    def failure(self) -> Floats:
        return self._matrix(
            ((failed, known), (self._after(failed, pool, 1), known), self._sizes[pool] - number)
            for failed, known in self._places
            for pool, number in enumerate(failed)
            if number < self._sizes[pool]
        )

    def bad_batch(self, name: str, share: float) -> Floats:
        if name not in self._members:
            return np.eye(len(self))
        return self._matrix(
            ((failed, known), (after, known), chance)
            for failed, known in self._places
            for after, chance in self._outcomes(failed, name, share)
        )

    def _outcomes(
        self, failed: tuple[int, ...], name: str, share: float
    ) -> Iterable[tuple[tuple[int, ...], float]]:
        if failed == _UNREADABLE:
            yield failed, 1
            return
        pool, members = self._pools[name], self._members[name]
        size, before = self._sizes[pool], failed[pool]
        for exposed in range(max(0, members - before), min(members, size - before) + 1):
            ways = comb(size - before, exposed) * comb(before, members - exposed)
            for more in range(exposed + 1):
                struck = comb(exposed, more) * share**more * (1 - share) ** (exposed - more)
                yield self._after(failed, pool, more), ways / comb(size, members) * struck

    def _readable(self) -> Iterable[tuple[int, ...]]:
        pools = range(len(self._sizes))
        for number in range(self._parity + 1):
            for chosen in combinations_with_replacement(pools, number):
                if all(chosen.count(pool) <= self._sizes[pool] for pool in chosen):
                    yield self._in_order([chosen.count(pool) for pool in pools])

    def _after(self, failed: tuple[int, ...], pool: int, more: int) -> tuple[int, ...]:
        counts = list(failed)
        counts[pool] += more
        return self._in_order(counts) if sum(counts) <= self._parity else _UNREADABLE

    def _in_order(self, counts: list[int]) -> tuple[int, ...]:
        for pools in self._alike.values():
            for pool, number in zip(pools, sorted(counts[n] for n in pools), strict=True):
                counts[pool] = number
        return tuple(counts)

    def _matrix(self, moves: Iterable[tuple[_State, _State, float]]) -> Floats:
        matrix = np.zeros((len(self), len(self)))
        for origin, end, weight in moves:
            matrix[self._places[origin], self._places[end]] += weight
        return matrix


def fits(copies: Sequence[ModelledCopy], *, pooled: bool) -> bool:
    """Return whether the chain of these copies has few enough states to solve."""
    sets = list(zip(copies, _sets(copies, pooled), strict=True))
    sites = {copy.site for copy in copies}
    sizes = (1 + prod(len(states) for copy, states in sets if copy.site == site) for site in sites)
    return prod(sizes) <= _MOST_STATES


class Chain:
    """The transitions, each at a rate of 1 to be scaled. In state 0, every cartridge is sound."""

    def __init__(self, scenario: DurabilityScenario) -> None:
        copies = scenario.copies
        self._sets = sets = dict(enumerate(_sets(copies, pooled=not fits(copies, pooled=False))))
        self._sites = [[n for n in sets if copies[n].site == site] for site in scenario.sites]
        self._sizes = [prod(len(sets[n]) for n in at) + 1 for at in self._sites]
        self.lost = self._lost()
        self.audits = [self._of_sets({n: sets[n].audit()}) for n in sets]
        self.rebuilds = self._until_lost(self._of_sets({n: sets[n].rebuild()}) for n in sets)
        self.new_sites = self._until_lost(
            self._of_site(n, [-1], 0) for n in range(len(self._sites))
        )
        self.failures = self._until_lost(self._of_sets({n: sets[n].failure()}) for n in sets)
        self.bad_batches = self._until_lost(
            self._of_sets({n: sets[n].bad_batch(name, scenario.batch_share) for n in sets})
            for name in sorted({name for copy in copies for name in copy.batches})
        )
        self.disasters = self._until_lost(
            self._of_site(n, range(size), -1) for n, size in enumerate(self._sizes)
        )

    def _of_sets(self, moves: Mapping[int, Floats]) -> Moves:
        """Return the transition in which these sets move together. Destroyed sites do not move."""
        each = {n: np.eye(len(states)) for n, states in self._sets.items()} | dict(moves)
        return _together(
            sparse.block_diag([_together(each[n] for n in at), np.eye(1)]) for at in self._sites
        )

    def _of_site(self, site: int, origins: Iterable[int], end: int) -> Moves:
        move = sparse.lil_array((self._sizes[site],) * 2)
        move[list(origins), end] = 1
        return _together(
            move if n == site else sparse.identity(size) for n, size in enumerate(self._sizes)
        )

    def _lost(self) -> NDArray[np.bool_]:
        sites = (
            [*map(all, product(*(self._sets[n].unreadable for n in at))), True]
            for at in self._sites
        )
        return np.array(list(map(all, product(*sites))))

    def _until_lost(self, moves: Iterable[Moves]) -> Moves:
        return sparse.diags(np.where(self.lost, 0.0, 1.0)) @ sum(moves)


def _sets(copies: Sequence[ModelledCopy], pooled: bool) -> list[SetStates]:
    holders = Counter(name for copy in copies for name in set(copy.batches))
    shared = {name for name, number in holders.items() if number > 1}
    return [SetStates(copy, shared, pooled=pooled) for copy in copies]


def _together(moves: Iterable[Moves]) -> Moves:
    return reduce(lambda a, b: sparse.kron(a, b, "csr"), map(sparse.csr_array, moves))
