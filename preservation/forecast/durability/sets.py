"""The Markov states of one set, and the transitions between them.

A state counts the failed cartridges of each batch, and says whether an audit has found them.
Beyond the parity, the counts no longer matter.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from itertools import combinations_with_replacement, product
from math import comb

import numpy as np
from numpy.typing import NDArray

from preservation.forecast.durability.scenario import ModelledCopy

Floats = NDArray[np.float64]
_State = tuple[tuple[int, ...], bool]
_UNREADABLE = ()


class SetStates:
    """The states of one set. Each of its public methods returns a matrix of transitions.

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
