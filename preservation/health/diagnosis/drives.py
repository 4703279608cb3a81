"""Grades a drive by its runs of errors, its scattered hard errors and its TapeAlert flags."""

import numpy as np

from preservation.health.diagnosis.error_runs import WITNESSES, ErrorRun
from preservation.health.diagnosis.grades import Diagnosis, Grade, Opinion, SubjectKind
from preservation.health.diagnosis.mount_history import NONE, Mask, Rows
from preservation.health.diagnosis.symptoms import CartridgeEvidence, Symptoms
from preservation.tape import alerts
from preservation.units import counted

SURE_WITNESSES = 5  # to grade a drive bad before its cartridges have done well in another
FAR_WORSE = 10  # times the usual retries, to grade a drive bad that has had no hard error
RECENT = 40  # mounts
_FLAGS_HOLD = 3  # mounts
_CHANCE = 1e-4


class DriveGrader:
    """Grades each drive, and marks in `blamed` the mounts whose trouble a drive caused."""

    def __init__(self, symptoms: Symptoms, spells: list[list[ErrorRun]], cleaning: Rows) -> None:
        self._symptoms, self._table, self._runs = symptoms, symptoms.table, spells
        self._cleaning = cleaning
        self._ordinary = symptoms.large & (cleaning == NONE)
        self.blamed: Mask = np.zeros(len(self._table), dtype=bool)
        for run in (each for of_drive in spells for each in of_drive if each.blames_drive):
            self.blamed[run.rows] = True
        self._ordinary &= ~self.blamed
        self._scattered = [self._scattered_errors(drive) for drive in range(len(spells))]
        for rows in self._scattered:
            self.blamed[rows] = True

    def verdict(self, drive: int) -> Diagnosis:
        rows = self._table.of_drive[drive]
        opinions = [self._current_run(drive), self._scatter(drive), self._flags(rows)]
        condition, reason = min(
            filter(None, opinions),
            key=lambda opinion: opinion[0] is not Grade.BAD,
            default=self._no_fault(rows),
        )
        errors = int(self._table.hard[rows[self.blamed[rows]]].sum())
        return Diagnosis(SubjectKind.DRIVE, self._table.serials[drive], condition, reason, errors)

    def _scattered_errors(self, drive: int) -> Rows:
        """Return its failed mounts, if it fails sound cartridges far more than other drives do."""
        table, symptoms = self._table, self._symptoms
        rows = table.of_drive[drive]
        recent = rows[symptoms.large[rows]][-RECENT:]
        recent = recent[self._ordinary[recent]]
        failed = recent[table.hard[recent] > 0]
        sound = [row for row in failed if symptoms.evidence(row) is CartridgeEvidence.CLEARED]
        if (count := len(set(table.cartridge[sound]))) <= WITNESSES:
            return rows[:0]
        from scipy.special import bdtrc

        since = slice(recent[0], None)
        others = table.hard[since][self._ordinary[since] & (table.drive[since] != drive)]
        share = (np.count_nonzero(others) + 1) / (len(others) + 2)
        return failed if bdtrc(count - 1, len(recent), share) < _CHANCE else rows[:0]

    def _current_run(self, drive: int) -> Opinion | None:
        runs = self._runs[drive]
        if not runs or (run := runs[-1]).is_over or not run.blames_drive:
            return None
        times = self._symptoms.times_usual(run.rows)
        errors = int(self._table.hard[run.rows].sum())
        signs = [f"{times:.0f} times the usual retries"] if times >= 2 else []
        signs += [counted(errors, "hard error")] if errors else []
        cartridges = counted(len(set(self._table.cartridge[run.rows])), "cartridge")
        seen = f"It has had {' and '.join(signs)} with {cartridges}"
        if self._is_only_dirty(run):
            return Grade.WARNING, f"{seen} since it asked to be cleaned."
        is_sure = run.cleared >= WITNESSES or run.witnesses >= SURE_WITNESSES
        is_bad = is_sure and (errors > 0 or times >= FAR_WORSE)
        proof = (
            f"{run.cleared:,} of which then did well in another drive"
            if run.cleared
            else f"{run.witnesses:,} of which had shown no such trouble before"
        )
        return Grade.BAD if is_bad else Grade.WARNING, f"{seen}, {proof}."

    def _is_only_dirty(self, run: ErrorRun) -> bool:
        """Return whether the drive asked for cleaning as the run began, and has had none."""
        has_asked = self._table.raised(run.rows[:1], alerts.WANTS_CLEANING)
        return bool(has_asked and (self._cleaning[run.rows] == NONE).all())

    def _scatter(self, drive: int) -> Opinion | None:
        if not len(rows := self._scattered[drive]):
            return None
        cartridges = counted(len(set(self._table.cartridge[rows])), "cartridge")
        return Grade.BAD, (
            f"It has lately had hard errors with {cartridges}, far more often than other "
            "drives have, and with cartridges that then read well."
        )

    def _flags(self, rows: Rows) -> Opinion | None:
        if flags := self._table.raised(rows[-_FLAGS_HOLD:], alerts.BLAMES_DRIVE):
            return Grade.WARNING, f"It reports that {' and '.join(map(alerts.describe, flags))}."
        return None

    def _no_fault(self, rows: Rows) -> Opinion:
        symptoms = self._symptoms
        if not symptoms.large[rows].any():
            return Grade.UNKNOWN, "It has moved too little data in any one mount to be judged."
        if not self._table.soft[rows].any() and not self._table.retries[rows].any():
            return Grade.UNKNOWN, "It reports no retries or soft errors to be judged by."
        recent = rows[symptoms.measured[rows]][-RECENT:]
        if not len(recent):
            return Grade.UNKNOWN, "There are too few mounts like its own to compare it with."
        mounts = counted(len(recent), "mount")
        if troubled := np.count_nonzero(symptoms.troubled[recent]):
            return Grade.GOOD, (
                f"It had trouble in {troubled} of its last {mounts}, "
                "which does not point to a lasting fault of its own."
            )
        return Grade.GOOD, f"It had no hard errors or unusual retries in its last {mounts}."
