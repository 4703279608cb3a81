"""Which mounts went badly, and what the cartridge's other mounts say of each."""

from collections.abc import Mapping
from enum import Enum, auto

import numpy as np

from preservation.health.diagnosis.baseline import is_large, leeway, usual_retries
from preservation.health.diagnosis.ledger import NONE, Figures, Ledger, Mask, Rows

RAISED = 2  # times the usual retries: below this a mount is calm
STRAINED = 3  # and from this it is troubled
SUDDEN = 5  # times the mount before: wear is not often so quick
FEWEST_RETRIES = 10  # that can be trouble
_SIGMAS = 3
_TELLING = 2  # usual retries: where fewer are due, trouble might not have shown


class Alibi(Enum):
    """Of the cartridge in a troubled mount."""

    CLEARED = auto()  # it was calm later, and tape does not heal
    UNBLEMISHED = auto()  # nothing before led up to this
    NONE = auto()


class Symptoms:
    """Soft errors play no part: they rise and fall with the drive, and foretell little."""

    def __init__(self, ledger: Ledger, media: Mapping[str, str]) -> None:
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
        telling = self.large & ((self.usual >= _TELLING) | (ledger.moved >= typical / 2))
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

    def alibi(self, row: int, disregarded: Mask | None = None) -> Alibi:
        if self._failed_elsewhere[row] and not self.strained[row]:
            return Alibi.NONE
        last_calm = self._last_measured_calm if self.strained[row] else self._last_calm
        if last_calm[self.ledger.cartridge[row]] > row:
            return Alibi.CLEARED
        before = self._previous[row]
        while before != NONE and disregarded is not None and disregarded[before]:
            before = self._previous[before]
        if before == NONE:
            return Alibi.UNBLEMISHED
        is_gradual = self.strained[row] and self.level[row] < SUDDEN * max(self.level[before], 1)
        return Alibi.UNBLEMISHED if self.calm[before] and not is_gradual else Alibi.NONE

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
