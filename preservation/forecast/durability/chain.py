"""The Markov chain of all of a package's copies: its states, and the transitions between them.

A site is in some state of each of its sets, or is destroyed. The chain is the product of the sites,
and stops where no set can be read.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import product
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from preservation.forecast.durability.scenario import DurabilityScenario, ModelledCopy
from preservation.forecast.durability.sets import Floats, SetStates

Moves = Any  # a sparse matrix, from the row's state to the column's

_MOST_STATES = 1500  # so that a page can wait for the answer


def fits(copies: Sequence[ModelledCopy], *, pooled: bool) -> bool:
    """Return whether the chain of these copies has few enough states to solve."""
    sets = list(zip(copies, _sets(copies, pooled), strict=True))
    return (
        prod(
            1 + prod(len(states) for copy, states in sets if copy.site == site)
            for site in {copy.site for copy in copies}
        )
        <= _MOST_STATES
    )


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
