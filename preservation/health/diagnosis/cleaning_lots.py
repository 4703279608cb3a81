"""Grades a lot of cleaning cartridges by the mounts that followed its cleanings."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from preservation.health.diagnosis import mount_history
from preservation.health.diagnosis.grades import Diagnosis, Grade, Opinion, SubjectKind
from preservation.health.diagnosis.symptoms import CartridgeEvidence, Symptoms
from preservation.units import counted

MOUNTS_AFTER_CLEANING = 3  # mounts that are "just after" a cleaning
_BAD_CHANCE, _SUSPECT_CHANCE = 1e-3, 0.01
_LEAST_SHARE = 0.25  # of its cleanings: a bad lot does harm often, and not merely measurably
_PRIOR_MOUNTS = 50  # what a short record is taken to have had, with one of them troubled


def cleaning_before(
    table: mount_history.MountTable, cleanings: Sequence[mount_history.CleaningRecord]
) -> mount_history.Rows:
    """Return, for each mount, the index in `cleanings` of the one that it closely followed."""
    followed = np.full(len(table), mount_history.NONE)
    drives = {
        serial: (rows, table.time[rows])
        for serial, rows in zip(table.serials, table.of_drive, strict=True)
    }
    for place, cleaning in sorted(enumerate(cleanings), key=lambda each: each[1].at):
        if cleaning.drive in drives:
            rows, times = drives[cleaning.drive]
            first = np.searchsorted(times, cleaning.at.timestamp(), side="right")
            followed[rows[first : first + MOUNTS_AFTER_CLEANING]] = place
    return followed


class LotGrader:
    """Grades each lot, and marks in `blamed` the mounts whose trouble a cleaning caused."""

    def __init__(
        self,
        symptoms: Symptoms,
        cleanings: Sequence[mount_history.CleaningRecord],
        cleaning: mount_history.Rows,
        by_drive: mount_history.Mask,
    ) -> None:
        """`by_drive` marks the mounts that a drive is blamed for, which say nothing of a lot."""
        self._symptoms, self._table = symptoms, symptoms.table
        self._after_cleanings: defaultdict[str, list[mount_history.Rows]] = defaultdict(list)
        followed = np.where(by_drive, mount_history.NONE, cleaning)
        for each, rows in zip(
            cleanings, mount_history.rows_by(followed, len(cleanings)), strict=True
        ):
            self._after_cleanings[each.lot] += [rows] if len(rows) else []
        # Trouble that the cartridge's own record does not account for.
        self._unexplained = symptoms.troubled & ~by_drive
        for row in np.flatnonzero(self._unexplained).tolist():
            self._unexplained[row] = symptoms.evidence(row, by_drive) is not CartridgeEvidence.NONE
        ordinary = (
            (cleaning == mount_history.NONE) & ~by_drive & (symptoms.calm | symptoms.troubled)
        )
        by_chance = self._unexplained[ordinary].sum()
        self._usual_share = (by_chance + 1) / (ordinary.sum() + _PRIOR_MOUNTS)
        self._opinions = {lot: self._judge(each) for lot, each in self._after_cleanings.items()}
        self.blamed = self._blame(by_drive)

    def verdicts(self) -> list[Diagnosis]:
        verdicts = []
        for lot, (condition, reason) in self._opinions.items():
            blamed = (rows[self.blamed[rows]] for rows in self._after_cleanings[lot])
            errors = sum(self._table.hard[rows].sum() for rows in blamed)
            verdicts.append(Diagnosis(SubjectKind.LOT, lot, condition, reason, int(errors)))
        return verdicts

    def _judge(self, after_cleanings: list[mount_history.Rows]) -> Opinion:
        symptoms = self._symptoms
        harmed = [rows for rows in after_cleanings if self._unexplained[rows].any()]
        tried = len(harmed) + sum(
            bool(symptoms.calm[rows].any() and not self._unexplained[rows].any())
            for rows in after_cleanings
        )
        if not tried:
            return Grade.UNKNOWN, "Too little has been read after its cleanings to judge it."
        cleanings = counted(tried, "cleaning")
        if not harmed:
            return Grade.GOOD, f"No new trouble came just after its {cleanings}."
        from scipy.special import bdtrc

        by_luck = 1 - (1 - self._usual_share) ** MOUNTS_AFTER_CLEANING
        chance = bdtrc(len(harmed) - 1, tried, by_luck)
        seen = f"Hard errors or many retries came just after {len(harmed):,} of its {cleanings}"
        rows = np.concat(harmed)
        cartridges = len(set(self._table.cartridge[rows[self._unexplained[rows]]]))
        if len(harmed) >= _LEAST_SHARE * tried:
            if len(harmed) >= 2 and chance <= _BAD_CHANCE:
                return Grade.BAD, f"{seen}, far more often than at other times."
            if cartridges >= 2 and (chance <= _SUSPECT_CHANCE or len(harmed) == tried):
                return Grade.WARNING, f"{seen}, which is too few to be sure of."
        return Grade.GOOD, f"{seen}, which chance can explain."

    def _blame(self, by_drive: mount_history.Mask) -> mount_history.Mask:
        """Blame a doubtful lot for all trouble after it, and others for what is unexplained."""
        troubled = self._symptoms.troubled
        blamed = np.zeros(len(self._table), dtype=bool)
        others = []
        for lot, after_cleanings in self._after_cleanings.items():
            for rows in after_cleanings:
                if self._opinions[lot][0] in (Grade.WARNING, Grade.BAD):
                    blamed[rows] = ~self._symptoms.calm[rows]
                elif troubled[rows].any():
                    others.append(rows[troubled[rows]])
        disregarded = by_drive | blamed
        for rows in others:
            disregarded[rows] = True
            for row in rows.tolist():
                evidence = self._symptoms.evidence(row, disregarded)
                blamed[row] = evidence is not CartridgeEvidence.NONE
            disregarded[rows] = False
        return blamed
