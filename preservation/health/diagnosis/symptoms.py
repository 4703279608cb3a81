"""Which mounts went badly, and what the cartridge's other mounts say of each."""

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
LEAST_USUAL = 0.25  # retries in a mount, so that a spotless record makes no few seem many
DRIVES_DIFFER = 2  # sound drives do by this factor, and a bad one is excused no more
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
FEWEST_RETRIES = 10  # that can be trouble
_SIGMAS = 3
_ENOUGH_TO_SHOW = 2  # usual retries: where fewer are due, trouble might not have shown


def usual_retries(ledger: MountTable, media: Mapping[str, str]) -> Figures:
    """0 where nothing can be said: the mount was tiny, or has no peers, or no counters."""
    names = [media.get(barcode, "") for barcode in ledger.barcodes]
    kinds, medium = np.unique(np.array(names, dtype=str), return_inverse=True)
    # Drives retry writes far more or far less than reads, so each is compared with its like.
    is_writing = ledger.read < 0.75 * ledger.moved
    groups = np.where(is_large(ledger), 2 * medium[ledger.cartridge] + is_writing, NONE)
    usual = np.zeros(len(ledger))
    for peers in rows_by(groups, 2 * len(kinds)):
        for rows, rate in _rates_by_drive(ledger, peers):
            usual[rows] = np.maximum(rate * ledger.moved[rows], LEAST_USUAL)
    return usual


def leeway(ledger: MountTable, usual: Figures) -> float:
    """By how much to raise every threshold, where retries scatter widely from mount to mount.

    The scatter is taken between one cartridge's successive mounts in one drive, and from the
    smaller steps alone, so that faults do not pass for noise.
    """
    rows = np.flatnonzero(usual >= _WELL_COUNTED)
    pairings = ledger.cartridge[rows] * (len(ledger.serials) + 1) + ledger.drive[rows]
    order = np.argsort(pairings, kind="stable")
    levels = np.log((ledger.retries[rows] + 1) / usual[rows])
    steps = np.abs(np.diff(levels[order]))[np.diff(pairings[order]) == 0]
    if len(steps) < _FEWEST_STEPS:
        return 1
    scatter = np.quantile(steps, 1 / 3) / (np.sqrt(2) * NormalDist().inv_cdf(2 / 3))
    return float(np.clip(np.exp(2 * (scatter - _ALLOWED_SCATTER)), 1, MOST_LEEWAY))


def is_large(ledger: MountTable) -> Mask:
    return ledger.moved >= LEAST_BYTES


def _rates_by_drive(ledger: MountTable, peers: Rows) -> list[tuple[Rows, float]]:
    drives = [peers[places] for places in rows_by(ledger.drive[peers] + 1, len(ledger.serials) + 1)]
    drives = [rows for rows in drives if ledger.retries[rows].any() or ledger.soft[rows].any()]
    if sum(map(len, drives)) < FEWEST_MOUNTS:
        return []
    retrying = [rows for rows in drives if ledger.retries[rows].any()] or drives
    seasoned = [rows for rows in retrying if len(rows) >= FEWEST_MOUNTS]
    common = median_low(_sound_rate(ledger, rows) for rows in seasoned or [np.concat(drives)])
    rates = []
    for rows in drives:
        if ledger.retries[rows].any() or common * ledger.moved[rows].sum() < _SURELY_SOME:
            own = _sound_rate(ledger, rows) if len(rows) >= FEWEST_MOUNTS else common
            rates.append((rows, min(max(own, common), common * DRIVES_DIFFER)))
    return rates


def _sound_rate(ledger: MountTable, rows: Rows) -> float:
    """The first mounts are remembered, or else a long decline would become the usual."""
    return min(_better_rate(ledger, rows), _better_rate(ledger, rows[:_FIRST_MOUNTS]))


def _better_rate(ledger: MountTable, rows: Rows) -> float:
    """Retries a byte in the better mounts, so that most of a record may be of worn stock."""
    retries, moved = ledger.retries[rows], ledger.moved[rows]
    rates = (retries + 1) / moved
    low = np.quantile(rates, _SOUND_SHARE, weights=moved, method="inverted_cdf")
    sound = retries <= _SPREAD * low * moved + 1
    return float((retries[sound].sum() + 1) / moved[sound].sum())


class CartridgeEvidence(Enum):
    """Of the cartridge in a troubled mount."""

    CLEARED = auto()  # it was calm later, and tape does not heal
    UNBLEMISHED = auto()  # nothing before led up to this
    NONE = auto()


class Symptoms:
    """Soft errors play no part: they rise and fall with the drive, and foretell little."""

    def __init__(self, ledger: MountTable, media: Mapping[str, str]) -> None:
        self.ledger = ledger
        self.large = is_large(ledger)
        self.usual = usual_retries(ledger, media)
        self.measured = self.usual > 0
        self.leeway = leeway(ledger, self.usual)
        self.strained = self.is_strained(ledger.retries, self.usual)
        self.troubled = self.strained | (ledger.hard > 0)
        # A small count is taken at what it proves, so that a few retries do not seem a high rate.
        proven = np.maximum(ledger.retries - np.sqrt(ledger.retries), 0)
        self.level = np.divide(proven, self.usual, out=np.zeros(len(ledger)), where=self.measured)
        typical = np.median(ledger.moved[self.large]) if self.large.any() else 0
        telling = self.large & ((self.usual >= _ENOUGH_TO_SHOW) | (ledger.moved >= typical / 2))
        self.calm = telling & ~self.troubled & (self.level < RAISED * self.leeway)
        self._previous = self._each_previous(telling | self.troubled)
        self._failed_elsewhere = self._each_failed_elsewhere()
        self._last_calm = self._each_last(self.calm)
        self._last_measured_calm = self._each_last(self.calm & self.measured)

    def is_strained(self, retries: Figures, usual: Figures) -> Mask:
        """Far more than usual, and beyond chance: a count's square root deviates by a half."""
        allowed = usual * self.leeway
        beyond_chance = np.sqrt(retries) - np.sqrt(RAISED * allowed) >= _SIGMAS / 2
        is_many = retries >= np.maximum(STRAINED * allowed, FEWEST_RETRIES)
        return (usual > 0) & is_many & beyond_chance

    def times_usual(self, rows: Rows) -> float:
        """The retries of these mounts together. 0 if none was measured."""
        rows = rows[self.measured[rows]]
        return float(self.ledger.retries[rows].sum() / self.usual[rows].sum()) if len(rows) else 0

    def alibi(self, row: int, disregarded: Mask | None = None) -> CartridgeEvidence:
        if self._failed_elsewhere[row] and not self.strained[row]:
            return CartridgeEvidence.NONE
        last_calm = self._last_measured_calm if self.strained[row] else self._last_calm
        if last_calm[self.ledger.cartridge[row]] > row:
            return CartridgeEvidence.CLEARED
        before = self._previous[row]
        while before != NONE and disregarded is not None and disregarded[before]:
            before = self._previous[before]
        if before == NONE:
            return CartridgeEvidence.UNBLEMISHED
        is_gradual = self.strained[row] and self.level[row] < SUDDEN * max(self.level[before], 1)
        return (
            CartridgeEvidence.UNBLEMISHED
            if self.calm[before] and not is_gradual
            else CartridgeEvidence.NONE
        )

    def _each_failed_elsewhere(self) -> Mask:
        """Hard errors that another drive had too, in the cartridge's next mount or its last."""
        ledger, before = self.ledger, self._each_previous(self.large | (self.ledger.hard > 0))
        failed = np.flatnonzero((ledger.hard > 0) & (before != NONE))
        earlier = before[failed]
        twice = (ledger.hard[earlier] > 0) & (ledger.drive[earlier] != ledger.drive[failed])
        found = np.zeros(len(ledger), dtype=bool)
        found[failed[twice]] = found[earlier[twice]] = True
        return found

    def _each_previous(self, wanted: Mask) -> Rows:
        previous = np.full(len(self.ledger), NONE)
        for rows in self.ledger.of_cartridge:
            rows = rows[wanted[rows]]
            previous[rows[1:]] = rows[:-1]
        return previous

    def _each_last(self, wanted: Mask) -> Rows:
        last = np.full(len(self.ledger.barcodes), NONE)
        np.maximum.at(last, self.ledger.cartridge[wanted], np.flatnonzero(wanted))
        return last
