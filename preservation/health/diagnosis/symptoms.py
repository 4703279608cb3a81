"""Learns the usual rate of retries, and finds the mounts that went badly.

A mount is *strained* if it needed far more retries than usual, *troubled* if it was strained or
had a hard error, and *calm* if it was large enough to show trouble and had few retries.
"""

from collections.abc import Mapping
from enum import Enum, auto
from statistics import NormalDist, median_low

import numpy as np

from preservation.health.diagnosis.mount_history import (
    NONE,
    Figures,
    Mask,
    MountTable,
    Rows,
    rows_by,
)

LEAST_BYTES = 10**8  # in a smaller mount, loading counts for more than the tape does
FEWEST_MOUNTS = 3  # to learn anything from
LEAST_USUAL = 0.25  # retries in a mount, or after a spotless record a few would seem many
DRIVES_DIFFER = 2  # sound drives differ by this factor, and no drive is allowed more
MOST_LEEWAY = 2
_ALLOWED_SCATTER = 0.35  # the deviation of a rate's logarithm, which the thresholds allow for
_WELL_COUNTED = 5  # usual retries
_FEWEST_STEPS = 20
_SOUND_SHARE = 0.2  # of all bytes, at least, were moved by a sound drive on a sound tape
_FIRST_MOUNTS = 100
_SPREAD = 3  # a mount with more than so many times the rate is left out of it
_SURELY_SOME = 20  # a drive that reports no retries where so many are usual does not count them

RAISED = 2  # times the usual retries: below this a mount is calm
STRAINED = 3  # and from this it is troubled
SUDDEN = 5  # times the mount before: wear is not often so quick
FEWEST_RETRIES = 10  # for a mount to be strained
_SIGMAS = 3  # to be beyond chance. The square root of a count has a deviation of a half.
_ENOUGH_TO_SHOW = 2  # usual retries: where fewer are due, trouble might not have shown


def usual_retries(table: MountTable, media: Mapping[str, str]) -> Figures:
    """Return each mount's usual retries: 0 if it was tiny, or has no peers or no counters."""
    names = [media.get(barcode, "") for barcode in table.barcodes]
    kinds, medium = np.unique(np.array(names, dtype=str), return_inverse=True)
    # Drives retry writes far more or far less than reads, so each is compared with its like.
    is_writing = table.read < 0.75 * table.moved
    groups = np.where(is_large(table), 2 * medium[table.cartridge] + is_writing, NONE)
    usual = np.zeros(len(table))
    for peers in rows_by(groups, 2 * len(kinds)):
        for rows, rate in _rates_by_drive(table, peers):
            usual[rows] = np.maximum(rate * table.moved[rows], LEAST_USUAL)
    return usual


def leeway(table: MountTable, usual: Figures) -> float:
    """Return the factor that raises every threshold, where retries scatter widely between mounts.

    The scatter is taken between one cartridge's successive mounts in one drive, and from the
    smaller steps alone, so that faults do not pass for noise.
    """
    rows = np.flatnonzero(usual >= _WELL_COUNTED)
    pairings = table.cartridge[rows] * (len(table.serials) + 1) + table.drive[rows]
    order = np.argsort(pairings, kind="stable")
    levels = np.log((table.retries[rows] + 1) / usual[rows])
    steps = np.abs(np.diff(levels[order]))[np.diff(pairings[order]) == 0]
    if len(steps) < _FEWEST_STEPS:
        return 1
    scatter = np.quantile(steps, 1 / 3) / (np.sqrt(2) * NormalDist().inv_cdf(2 / 3))
    return float(np.clip(np.exp(2 * (scatter - _ALLOWED_SCATTER)), 1, MOST_LEEWAY))


def is_large(table: MountTable) -> Mask:
    return table.moved >= LEAST_BYTES


def _rates_by_drive(table: MountTable, peers: Rows) -> list[tuple[Rows, float]]:
    drives = [peers[places] for places in rows_by(table.drive[peers] + 1, len(table.serials) + 1)]
    drives = [rows for rows in drives if table.retries[rows].any() or table.soft[rows].any()]
    if sum(map(len, drives)) < FEWEST_MOUNTS:
        return []
    retrying = [rows for rows in drives if table.retries[rows].any()] or drives
    seasoned = [rows for rows in retrying if len(rows) >= FEWEST_MOUNTS]
    common = median_low(_sound_rate(table, rows) for rows in seasoned or [np.concat(drives)])
    rates = []
    for rows in drives:
        if table.retries[rows].any() or common * table.moved[rows].sum() < _SURELY_SOME:
            own = _sound_rate(table, rows) if len(rows) >= FEWEST_MOUNTS else common
            rates.append((rows, min(max(own, common), common * DRIVES_DIFFER)))
    return rates


def _sound_rate(table: MountTable, rows: Rows) -> float:
    """Return the better of the overall and early rates, so a long decline never seems usual."""
    return min(_better_rate(table, rows), _better_rate(table, rows[:_FIRST_MOUNTS]))


def _better_rate(table: MountTable, rows: Rows) -> float:
    """Return the retries per byte in the better mounts, since most may be of worn stock."""
    retries, moved = table.retries[rows], table.moved[rows]
    rates = (retries + 1) / moved
    low = np.quantile(rates, _SOUND_SHARE, weights=moved, method="inverted_cdf")
    sound = retries <= _SPREAD * low * moved + 1
    return float((retries[sound].sum() + 1) / moved[sound].sum())


class CartridgeEvidence(Enum):
    """What a cartridge's other mounts show about one of its troubled mounts."""

    CLEARED = auto()  # it was calm later, and tape does not heal
    UNBLEMISHED = auto()  # nothing before led up to this
    NONE = auto()


class Symptoms:
    """Classifies every mount. It ignores soft errors, which follow the drive and say little."""

    def __init__(self, ledger: MountTable, media: Mapping[str, str]) -> None:
        self.table = self.ledger = table = ledger  # `ledger` was its name in 1.0.0
        self.large = is_large(table)
        self.usual = usual_retries(table, media)
        self.measured = self.usual > 0
        self.leeway = leeway(table, self.usual)
        self.strained = self.is_strained(table.retries, self.usual)
        self.troubled = self.strained | (table.hard > 0)
        # A count is reduced by its deviation, so that a few retries do not seem a high rate.
        proven = np.maximum(table.retries - np.sqrt(table.retries), 0)
        self.level = np.divide(proven, self.usual, out=np.zeros(len(table)), where=self.measured)
        typical = np.median(table.moved[self.large]) if self.large.any() else 0
        large_enough = self.large & ((self.usual >= _ENOUGH_TO_SHOW) | (table.moved >= typical / 2))
        self.calm = large_enough & ~self.troubled & (self.level < RAISED * self.leeway)
        self._previous = self._each_previous(large_enough | self.troubled)
        self._failed_elsewhere = self._each_failed_elsewhere()
        self._last_calm = self._each_last(self.calm)
        self._last_measured_calm = self._each_last(self.calm & self.measured)

    def is_strained(self, retries: Figures, usual: Figures) -> Mask:
        """Return where retries are far above the usual, and beyond chance."""
        allowed = usual * self.leeway
        beyond_chance = np.sqrt(retries) - np.sqrt(RAISED * allowed) >= _SIGMAS / 2
        is_many = retries >= np.maximum(STRAINED * allowed, FEWEST_RETRIES)
        return (usual > 0) & is_many & beyond_chance

    def times_usual(self, rows: Rows) -> float:
        """Return these mounts' retries as a multiple of the usual, or 0 if none was measured."""
        rows = rows[self.measured[rows]]
        return float(self.table.retries[rows].sum() / self.usual[rows].sum()) if len(rows) else 0

    def evidence(self, row: int, disregarded: Mask | None = None) -> CartridgeEvidence:
        if self._failed_elsewhere[row] and not self.strained[row]:
            return CartridgeEvidence.NONE
        last_calm = self._last_measured_calm if self.strained[row] else self._last_calm
        if last_calm[self.table.cartridge[row]] > row:
            return CartridgeEvidence.CLEARED
        before = self._previous[row]
        while before != NONE and disregarded is not None and disregarded[before]:
            before = self._previous[before]
        if before == NONE:
            return CartridgeEvidence.UNBLEMISHED
        is_gradual = self.strained[row] and self.level[row] < SUDDEN * max(self.level[before], 1)
        is_sudden = self.calm[before] and not is_gradual
        return CartridgeEvidence.UNBLEMISHED if is_sudden else CartridgeEvidence.NONE

    alibi = evidence  # its name in 1.0.0

    def _each_failed_elsewhere(self) -> Mask:
        """Mark the hard errors that another drive also had, in the mount before or after."""
        table, before = self.table, self._each_previous(self.large | (self.table.hard > 0))
        failed = np.flatnonzero((table.hard > 0) & (before != NONE))
        earlier = before[failed]
        twice = (table.hard[earlier] > 0) & (table.drive[earlier] != table.drive[failed])
        found = np.zeros(len(table), dtype=bool)
        found[failed[twice]] = found[earlier[twice]] = True
        return found

    def _each_previous(self, wanted: Mask) -> Rows:
        previous = np.full(len(self.table), NONE)
        for rows in self.table.of_cartridge:
            rows = rows[wanted[rows]]
            previous[rows[1:]] = rows[:-1]
        return previous

    def _each_last(self, wanted: Mask) -> Rows:
        last = np.full(len(self.table.barcodes), NONE)
        np.maximum.at(last, self.table.cartridge[wanted], np.flatnonzero(wanted))
        return last
