"""Grades everything in a history of mounts. docs/health-method.md describes the method."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from preservation.health.diagnosis.cartridges import Blame, CartridgeGrader
from preservation.health.diagnosis.cleaning_lots import LotGrader, cleaning_before
from preservation.health.diagnosis.drives import DriveGrader
from preservation.health.diagnosis.error_runs import ErrorRunFinder
from preservation.health.diagnosis.grades import Diagnosis, Grade, Opinion, SubjectKind
from preservation.health.diagnosis.mount_history import History, MountTable
from preservation.health.diagnosis.sample_statistics import degradation
from preservation.health.diagnosis.symptoms import Symptoms
from preservation.units import counted

# Stricter than for a sample, since every review asks again, and busy cartridges wear out in
# any batch.
CONFIDENCE = 0.99
USUAL_SHARE = 0.05


def diagnose(history: History) -> list[Diagnosis]:
    """Grade everything. Trouble is put down to drives first, then cleanings, then cartridges."""
    table = MountTable.of(history)
    symptoms = Symptoms(table, history.media)
    cleaning = cleaning_before(table, history.cleanings)
    finder = ErrorRunFinder(symptoms, history.batches, cleaning)
    runs = [finder.of(drive) for drive in range(len(table.serials))]

    drives = DriveGrader(symptoms, runs, cleaning)
    lots = LotGrader(symptoms, history.cleanings, cleaning, drives.blamed)
    doubtful = np.zeros(len(table), dtype=bool)
    for of_drive in filter(None, runs):
        doubtful[of_drive[-1].doubtful] = True
    doubtful &= ~(drives.blamed | lots.blamed)
    cartridges = CartridgeGrader(symptoms, Blame(drives.blamed, lots.blamed, doubtful))

    of_cartridges = [cartridges.verdict(each) for each in range(len(table.barcodes))]
    verdicts = [
        *of_cartridges,
        *(drives.verdict(each) for each in range(len(table.serials))),
        *lots.verdicts(),
        *grade_batches(history.batches, of_cartridges),
    ]
    return sorted(verdicts, key=lambda verdict: (verdict.subject, verdict.name))


def grade_batches(batches: Mapping[str, str], cartridges: list[Diagnosis]) -> list[Diagnosis]:
    """Grade each purchase batch by the share of its cartridges that are going bad."""
    conditions = {verdict.name: verdict.condition for verdict in cartridges}
    tallies: defaultdict[str, Counter[Grade]] = defaultdict(Counter)
    for barcode, batch in batches.items():
        tallies[batch][conditions.get(barcode, Grade.UNKNOWN)] += 1
    return [Diagnosis(SubjectKind.BATCH, name, *_grade_batch(n)) for name, n in tallies.items()]


def _grade_batch(tally: Counter[Grade]) -> Opinion:
    degraded = tally[Grade.WARNING] + tally[Grade.BAD]
    if not (judged := degraded + tally[Grade.GOOD]):
        return Grade.UNKNOWN, "None of its cartridges has been read enough to be judged."
    among = f"Of {counted(judged, 'cartridge')} that can be judged"
    if not degraded:
        return Grade.GOOD, f"{among}, none is going bad."
    seen = f"{among}, {degraded:,} {'is' if degraded == 1 else 'are'} bad or going bad"
    if degradation(judged, degraded, CONFIDENCE, USUAL_SHARE).significant:
        return Grade.BAD, f"{seen}, which is too many for chance."
    return Grade.GOOD, f"{seen}, which is too few to blame the batch."
