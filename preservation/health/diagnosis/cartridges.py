"""Grades a cartridge by the mounts for which no drive or cleaning is to blame."""

from dataclasses import dataclass

import numpy as np

from preservation.health.diagnosis.grades import Diagnosis, Grade, Opinion, SubjectKind
from preservation.health.diagnosis.mount_history import Mask, Rows
from preservation.health.diagnosis.symptoms import Symptoms
from preservation.tape import alerts
from preservation.units import counted

ALARMING = 6  # times the usual retries, for one reading to be a warning by itself
RISE = 2  # times its own early rate, for two strained readings to be one
# Seconds between failures, for them to count as separate. One reading tries a second drive at
# once, and may then go on there for half a day.
LATER = 20 * 3600
RECENT = 10  # mounts, for which a flag or a hard error that went away is held against it
_READING = 10  # usual retries: small mounts are added together until so many are due
_AS_MUCH = 0.9  # of the bytes of a failed mount, for a clean one to have read it again


@dataclass(frozen=True)
class Blame:
    """The mounts that do not count against their cartridges."""

    drive: Mask
    cleaning: Mask
    doubtful: Mask


class CartridgeGrader:
    """Grades each cartridge by the first rule that applies to it, gravest first."""

    def __init__(self, symptoms: Symptoms, blame: Blame) -> None:
        self._symptoms, self._table, self._blame = symptoms, symptoms.table, blame
        self._own = ~(blame.drive | blame.cleaning | blame.doubtful)

    def verdict(self, cartridge: int) -> Diagnosis:
        rows = self._table.of_cartridge[cartridge]
        own = rows[self._own[rows]]
        failed = own[self._table.hard[own] > 0]
        unresolved = self._not_read_again(failed, rows)
        condition, reason = (
            self._lasting(unresolved)
            or self._rising(own)
            or self._flagged(own)
            or self._awaiting(unresolved)
            or self._recurring(failed, own)
            or self._in_doubt(rows, own)
            or self._no_fault(rows, own)
        )
        errors = int(self._table.hard[failed].sum())
        barcode = self._table.barcodes[cartridge]
        return Diagnosis(
            SubjectKind.CARTRIDGE, barcode, condition, reason, errors, len(unresolved) > 0
        )

    def _not_read_again(self, failed: Rows, rows: Rows) -> Rows:
        """Return the failed mounts with no clean read as long since. Mounts have no position."""
        if not len(failed):
            return failed
        table = self._table
        clean = np.where(table.hard[rows] == 0, table.read[rows], 0)
        longest_since = np.maximum.accumulate(clean[::-1])[::-1][np.searchsorted(rows, failed)]
        unresolved: Rows = failed[longest_since < np.maximum(_AS_MUCH * table.read[failed], 1)]
        return unresolved

    def _are_apart(self, failed: Rows) -> bool:
        return len(failed) > 1 and bool(np.ptp(self._table.time[failed]) >= LATER)

    def _lasting(self, unresolved: Rows) -> Opinion | None:
        if not self._are_apart(unresolved):
            return None
        drives = counted(len(set(self._table.drive[unresolved])), "drive")
        return Grade.BAD, (
            f"It had hard errors in {len(unresolved):,} mounts, in {drives}, "
            "and has not been read cleanly since."
        )

    def _rising(self, own: Rows) -> Opinion | None:
        symptoms = self._symptoms
        earlier, latest = self._last_reading(own[symptoms.measured[own]])
        if not self._is_strained(latest):
            return None
        now = symptoms.times_usual(latest)
        at_first = symptoms.times_usual(earlier[: len(earlier) // 3 + 1])
        has_risen = len(earlier) > 0 and now >= RISE * at_first
        is_confirmed = has_risen and self._is_strained(self._last_reading(earlier)[1])
        if not is_confirmed and now < ALARMING * symptoms.leeway:
            return None
        if has_risen:
            seen = f"Its retries have risen from {at_first:.1f} to {now:.1f} times the usual rate"
        else:
            seen = f"Its retries are at {now:.1f} times the usual rate"
        drives = len(set(self._table.drive[own[symptoms.strained[own]]]))
        return Grade.WARNING, f"{seen}, in {drives} drives." if drives > 1 else f"{seen}."

    def _last_reading(self, rows: Rows) -> tuple[Rows, Rows]:
        """Split mounts into the earlier ones, and the fewest last ones that give a usable rate."""
        if not len(rows):
            return rows, rows
        backwards = rows[::-1]
        moved = self._table.moved[backwards]
        enough = np.cumsum(self._symptoms.usual[backwards]) >= _READING
        enough |= np.cumsum(moved) >= 3 * moved.max()
        start = len(rows) - 1 - int(enough.argmax()) if enough.any() else 0
        return rows[:start], rows[start:]

    def _is_strained(self, rows: Rows) -> bool:
        retries, usual = self._table.retries[rows].sum(), self._symptoms.usual[rows].sum()
        return bool(self._symptoms.is_strained(retries, usual))

    def _flagged(self, own: Rows) -> Opinion | None:
        if flags := self._table.raised(own[-RECENT:], alerts.BLAMES_CARTRIDGE):
            flagged = " and ".join(map(alerts.describe, flags))
            return Grade.WARNING, f"A drive reports that {flagged}."
        return None

    def _awaiting(self, unresolved: Rows) -> Opinion | None:
        if not len(unresolved):
            return None
        errors = counted(int(self._table.hard[unresolved].sum()), "hard error")
        return Grade.WATCH, f"It had {errors}, which may pass, so it is to be read again."

    def _recurring(self, failed: Rows, own: Rows) -> Opinion | None:
        recent = own[-RECENT:]
        if len(failed) < 2 or not self._are_apart(lately := failed[failed >= recent[0]]):
            return None
        return Grade.WARNING, (
            f"It had hard errors in {len(lately)} of its last {len(recent)} mounts, "
            "although it has since been read cleanly."
        )

    def _in_doubt(self, rows: Rows, own: Rows) -> Opinion | None:
        doubtful = rows[self._blame.doubtful[rows]]
        if not len(doubtful) or self._is_read_since(doubtful[-1], own):
            return None
        return Grade.WATCH, (
            f"It suddenly needed {self._symptoms.times_usual(doubtful):.0f} times the usual "
            "retries, which may be the drive's doing, so it is to be read again."
        )

    def _is_read_since(self, row: int, own: Rows) -> bool:
        """Return whether as much was read since. Any result counts, or it would be read daily."""
        read = self._table.read
        return bool(read[own[own > row]].sum() >= max(_AS_MUCH * read[row], 1))

    def _no_fault(self, rows: Rows, own: Rows) -> Opinion:
        symptoms, blame = self._symptoms, self._blame
        latest = self._last_reading(own[symptoms.measured[own]])[1]
        if len(latest):
            condition = Grade.GOOD
            seen = f"Its retries are at {symptoms.times_usual(latest):.1f} times the usual rate"
        elif symptoms.large[own].any():
            condition, seen = Grade.UNKNOWN, "There are too few counts of retries to judge it"
        else:
            condition, seen = Grade.UNKNOWN, "Too little of it has been read to judge it"
        troubled = rows[symptoms.troubled[rows]]
        causes = {"a drive": blame.drive, "a cleaning": blame.cleaning}
        if others := [cause for cause, blamed in causes.items() if blamed[troubled].any()]:
            seen += f", apart from trouble that is put down to {' or '.join(others)}"
        if self._table.hard[own].any():
            seen += ", and it was read cleanly after its last hard error"
        return condition, f"{seen}."
