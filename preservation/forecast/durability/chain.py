"""The states of a package's copies, and the moves between them.

A set is sound, or has from 1 to p+1 failed cartridges, which are either unnoticed or being
rebuilt. At p+1 it cannot be read. A site is in some state of each of its sets, or is destroyed.
The chain is the product of the sites, and stops where no set can be read.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import product
from math import comb, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from preservation.forecast.durability.scenario import Copy, Scenario
from preservation.parity.scheme import Scheme

Floats = NDArray[np.float64]
Moves = Any  # a sparse matrix, from the row's state to the column's


def count_states(copies: Sequence[Copy]) -> int:
    return prod(
        1 + prod(len(_states(copy.scheme)) for copy in copies if copy.site == site)
        for site in {copy.site for copy in copies}
    )


class Chain:
    """State 0 is the one in which all is sound. Failures are given at a rate of 1, to be scaled."""

    def __init__(self, scenario: Scenario) -> None:
        self._copies = copies = dict(enumerate(scenario.copies))
        self._sites = [[n for n in copies if copies[n].site == site] for site in scenario.sites]
        self._sizes = [prod(len(_states(copies[n].scheme)) for n in at) + 1 for at in self._sites]
        self.lost = self._lost()
        self.audits = [self._of_sets({n: _audit(copy.scheme)}) for n, copy in copies.items()]
        self.rebuilds = self._until_lost(
            [self._of_sets({n: _rebuild(copies[n].scheme) / scenario.rebuild}) for n in copies]
            + [self._of_site(n, [-1], 0) / scenario.site_rebuild for n in range(len(self._sites))]
        )
        self.failures = self._until_lost(
            self._of_sets({n: _failure(copy.scheme)}) for n, copy in copies.items()
        )
        self.bad_batches = self._until_lost(self._bad_batches(scenario.batch_share))
        self.disasters = self._until_lost(
            self._of_site(n, range(size), -1) for n, size in enumerate(self._sizes)
        )

    def _bad_batches(self, share: float) -> Iterable[Moves]:
        copies = self._copies.values()
        names = sorted({name for copy in copies for name in copy.batches})
        alike = Counter(tuple(copy.batches.count(name) for copy in copies) for name in names)
        for members, number in alike.items():
            blows = {n: _blow(copy.scheme, members[n], share) for n, copy in self._copies.items()}
            yield number * self._of_sets(blows)

    def _of_sets(self, moves: Mapping[int, Floats]) -> Moves:
        """These sets move together. The others stay, and so does a site that is destroyed."""
        each = {n: np.eye(len(_states(copy.scheme))) for n, copy in self._copies.items()}
        each.update(moves)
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
        def unreadable(at: list[int]) -> list[bool]:
            schemes = [self._copies[n].scheme for n in at]
            sets = ([failed > each.parity for failed, _ in _states(each)] for each in schemes)
            return [*map(all, product(*sets)), True]

        return np.array(list(map(all, product(*map(unreadable, self._sites)))))

    def _until_lost(self, moves: Iterable[Moves]) -> Moves:
        return sparse.diags(np.where(self.lost, 0.0, 1.0)) @ sum(moves)


def _together(moves: Iterable[Moves]) -> Moves:
    return reduce(lambda a, b: sparse.kron(a, b, "csr"), map(sparse.csr_array, moves))


def _states(scheme: Scheme) -> list[tuple[int, bool]]:
    """How many have failed, and whether that is known."""
    damaged = product(range(1, scheme.parity + 2), (False, True))
    return [(0, False), *((failed, bool(known)) for failed, known in damaged)]


def _matrix(
    scheme: Scheme, moves: Iterable[tuple[tuple[int, bool], tuple[int, bool], float]]
) -> Floats:
    places = {state: n for n, state in enumerate(_states(scheme))}
    matrix = np.zeros((len(places), len(places)))
    for origin, (failed, known), weight in moves:
        matrix[places[origin], places[min(failed, scheme.parity + 1), known]] += weight
    return matrix


def _audit(scheme: Scheme) -> Floats:
    return _matrix(scheme, (((n, known), (n, n > 0), 1) for n, known in _states(scheme)))


def _rebuild(scheme: Scheme) -> Floats:
    return _matrix(scheme, (((n, known), (0, False), 1) for n, known in _states(scheme) if known))


def _failure(scheme: Scheme) -> Floats:
    moves = (((n, known), (n + 1, known), scheme.width - n) for n, known in _states(scheme))
    return _matrix(scheme, moves)


def _blow(scheme: Scheme, members: int, share: float) -> Floats:
    """A batch with `members` in the set goes bad. Earlier failures may be anywhere in the set."""

    def chance(failed: int, exposed: int, more: int) -> float:
        ways = comb(scheme.width - failed, exposed) * comb(failed, members - exposed)
        struck = comb(exposed, more) * share**more * (1 - share) ** (exposed - more)
        return ways / comb(scheme.width, members) * struck

    moves = (
        ((failed, known), (failed + more, known), chance(failed, exposed, more))
        for failed, known in _states(scheme)
        for exposed in range(max(0, members - failed), members + 1)
        for more in range(exposed + 1)
    )
    return _matrix(scheme, moves)
