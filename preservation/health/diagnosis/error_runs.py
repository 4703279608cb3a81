"""Spells of trouble in one drive, and whether the drive or its cartridges are the cause."""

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
_PEERS, _MOST = 10, 0.8  # of so many of its mounts, this share must be calm


@dataclass(frozen=True)
class ErrorRun:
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
    def __init__(self, symptoms: Symptoms, batches: Mapping[str, str], cleaning: Rows) -> None:
        """`cleaning` is the one that each mount closely followed."""
        self._symptoms, self._ledger, self._cleaning = symptoms, symptoms.ledger, cleaning
        numbers = {name: number for number, name in enumerate(sorted(set(batches.values())))}
        self._batch = np.array(
            [numbers[batches[name]] if name in batches else NONE for name in self._ledger.barcodes]
        )

    def of(self, drive: int) -> list[ErrorRun]:
        return [self._weigh(np.array(rows), calm) for rows, calm in self._runs(drive)]

    def _runs(self, drive: int) -> Iterator[tuple[list[int], int]]:
        """Each run of troubled mounts, and how many calm ones followed it."""
        symptoms, rows = self._symptoms, self._ledger.of_drive[drive]
        rows = rows[symptoms.large[rows] & (symptoms.troubled[rows] | symptoms.calm[rows])]
        places = np.flatnonzero(symptoms.troubled[rows])
        calm_after = np.diff(places, append=len(rows)) - 1
        run: list[int] = []
        for place, calm in zip(places.tolist(), calm_after.tolist(), strict=True):
            run.append(int(rows[place]))
            if calm >= _CALM_TO_END or place == places[-1]:
                yield run, calm
                run = []

    def _weigh(self, rows: Rows, calm_after: int) -> ErrorRun:
        alibis: dict[int, CartridgeEvidence] = {}
        for row in self._apart_from_first_cleaning(rows).tolist():
            if (cartridge := int(self._ledger.cartridge[row])) not in alibis:
                alibis[cartridge] = self._symptoms.alibi(row)
        cleared = [each for each, alibi in alibis.items() if alibi is CartridgeEvidence.CLEARED]
        unblemished = [
            each for each, alibi in alibis.items() if alibi is CartridgeEvidence.UNBLEMISHED
        ]
        kin = self._kin(unblemished, rows)
        return ErrorRun(
            rows=rows,
            is_over=calm_after >= _CALM_TO_END,
            worn=len(alibis) - len(cleared) - len(unblemished),
            cleared=len(cleared),
            witnesses=len(cleared) + len(unblemished) - kin,
            doubtful=rows[:0] if calm_after else self._doubtful(rows, unblemished),
        )

    def _apart_from_first_cleaning(self, rows: Rows) -> Rows:
        """A bad cleaner can begin a spell. One that outlasts the next cleaning is the drive's."""
        cleanings = self._cleaning[rows]
        followed = cleanings[cleanings != NONE]
        return rows[cleanings != followed[0]] if len(followed) else rows

    def _kin(self, cartridges: list[int], rows: Rows) -> int:
        """How many are no separate witnesses, since a batch may fail all at once."""
        batches = Counter(self._batch[cartridges].tolist())
        del batches[NONE]
        batch, count = batches.most_common(1)[0] if batches else (NONE, 1)
        return 0 if count == 1 or self._is_calm_elsewhere(batch, rows) else count - 1

    def _is_calm_elsewhere(self, batch: int, rows: Rows) -> bool:
        """Whether the batch's next mounts in other drives, once the spell had begun, went well."""
        ledger, symptoms = self._ledger, self._symptoms
        since = np.arange(rows[0], min(len(ledger), rows[-1] + _NEARBY))
        since = since[self._batch[ledger.cartridge[since]] == batch]
        since = since[ledger.drive[since] != ledger.drive[rows[0]]]
        calm = symptoms.calm[since[symptoms.calm[since] | symptoms.troubled[since]]][:_PEERS]
        return len(calm) >= WITNESSES and bool(calm.mean() >= _MOST)

    def _doubtful(self, rows: Rows, unblemished: list[int]) -> Rows:
        cartridges = self._ledger.cartridge[rows]
        mounts = Counter(cartridges.tolist())
        new = [each for each in unblemished if mounts[each] < _OWN_AFTER]
        doubtful: Rows = rows[np.isin(cartridges, new) & self._symptoms.strained[rows]]
        return doubtful
