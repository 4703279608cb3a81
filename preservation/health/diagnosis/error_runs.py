"""Finds runs of troubled mounts in a drive, and whether it or its cartridges caused them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from preservation.health.diagnosis.mount_history import NONE, Rows
from preservation.health.diagnosis.symptoms import CartridgeEvidence, Symptoms

WITNESSES = 3  # cartridges that it takes to blame a drive
_CALM_TO_END = 2  # mounts in a row
_OWN_AFTER = 3  # troubled mounts of one cartridge, if no others have trouble with it
_NEARBY = 500  # mounts in all drives, among which a batch is looked for
_PEERS, _MOST = 10, 0.8  # of so many of that batch's mounts, this share must be calm


@dataclass(frozen=True)
class ErrorRun:
    """Successive troubled mounts in one drive, with the evidence against that drive."""

    rows: Rows  # the troubled mounts
    is_over: bool
    worn: int  # cartridges whose own records account for their trouble
    cleared: int  # those that were calm later
    witnesses: int  # the cleared, and those that had shown nothing of the kind before
    doubtful: Rows  # too few to blame the drive yet, and too sudden to blame the cartridge

    @property
    def blames_drive(self) -> bool:
        return self.witnesses >= max(WITNESSES, self.worn / 2)


class ErrorRunFinder:
    """Finds each drive's runs. `cleaning` gives the cleaning that each mount closely followed."""

    def __init__(self, symptoms: Symptoms, batches: Mapping[str, str], cleaning: Rows) -> None:
        self._symptoms, self._table, self._cleaning = symptoms, symptoms.table, cleaning
        numbers = {name: number for number, name in enumerate(sorted(set(batches.values())))}
        self._batch = np.array(
            [numbers[batches[name]] if name in batches else NONE for name in self._table.barcodes]
        )

    def of(self, drive: int) -> list[ErrorRun]:
        return [self._assess(np.array(rows), calm) for rows, calm in self._runs(drive)]

    def _runs(self, drive: int) -> Iterator[tuple[list[int], int]]:
        """Yield each run of troubled mounts, and how many calm ones followed it."""
        symptoms, rows = self._symptoms, self._table.of_drive[drive]
        rows = rows[symptoms.large[rows] & (symptoms.troubled[rows] | symptoms.calm[rows])]
        places = np.flatnonzero(symptoms.troubled[rows])
        calm_after = np.diff(places, append=len(rows)) - 1
        run: list[int] = []
        for place, calm in zip(places.tolist(), calm_after.tolist(), strict=True):
            run.append(int(rows[place]))
            if calm >= _CALM_TO_END or place == places[-1]:
                yield run, calm
                run = []

    def _assess(self, rows: Rows, calm_after: int) -> ErrorRun:
        evidence: dict[int, CartridgeEvidence] = {}
        for row in self._apart_from_first_cleaning(rows).tolist():
            if (cartridge := int(self._table.cartridge[row])) not in evidence:
                evidence[cartridge] = self._symptoms.evidence(row)
        cleared = [c for c, found in evidence.items() if found is CartridgeEvidence.CLEARED]
        unblemished = [c for c, found in evidence.items() if found is CartridgeEvidence.UNBLEMISHED]
        same_batch = self._count_same_batch(unblemished, rows)
        return ErrorRun(
            rows=rows,
            is_over=calm_after >= _CALM_TO_END,
            worn=len(evidence) - len(cleared) - len(unblemished),
            cleared=len(cleared),
            witnesses=len(cleared) + len(unblemished) - same_batch,
            doubtful=rows[:0] if calm_after else self._doubtful(rows, unblemished),
        )

    def _apart_from_first_cleaning(self, rows: Rows) -> Rows:
        """Drop the mounts just after the run's first cleaning, as a bad cleaner can begin a run."""
        cleanings = self._cleaning[rows]
        followed = cleanings[cleanings != NONE]
        return rows[cleanings != followed[0]] if len(followed) else rows

    def _count_same_batch(self, cartridges: list[int], rows: Rows) -> int:
        """Return how many cartridges are not separate evidence, as a batch may fail all at once."""
        batches = Counter(self._batch[cartridges].tolist())
        del batches[NONE]
        batch, count = batches.most_common(1)[0] if batches else (NONE, 1)
        return 0 if count == 1 or self._is_calm_elsewhere(batch, rows) else count - 1

    def _is_calm_elsewhere(self, batch: int, rows: Rows) -> bool:
        """Return whether the batch's mounts in other drives went well after the run began."""
        table, symptoms = self._table, self._symptoms
        since = np.arange(rows[0], min(len(table), rows[-1] + _NEARBY))
        since = since[self._batch[table.cartridge[since]] == batch]
        since = since[table.drive[since] != table.drive[rows[0]]]
        calm = symptoms.calm[since[symptoms.calm[since] | symptoms.troubled[since]]][:_PEERS]
        return len(calm) >= WITNESSES and bool(calm.mean() >= _MOST)

    def _doubtful(self, rows: Rows, unblemished: list[int]) -> Rows:
        cartridges = self._table.cartridge[rows]
        mounts = Counter(cartridges.tolist())
        new = [each for each in unblemished if mounts[each] < _OWN_AFTER]
        doubtful: Rows = rows[np.isin(cartridges, new) & self._symptoms.strained[rows]]
        return doubtful
