"""From a history to a verdict on everything in it. docs/health.md tells the method."""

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


def grade_batches(batches: Mapping[str, str], cartridges: list[Diagnosis]) -> list[Diagnosis]:
    conditions = {verdict.name: verdict.condition for verdict in cartridges}
    tallies: defaultdict[str, Counter[Grade]] = defaultdict(Counter)
    for barcode, batch in batches.items():
        tallies[batch][conditions.get(barcode, Grade.UNKNOWN)] += 1
    return [
        Diagnosis(SubjectKind.BATCH, batch, *_grade_batch(tally))
        for batch, tally in tallies.items()
    ]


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


def diagnose(history: History) -> list[Diagnosis]:
    """Drives answer for trouble first, then cleaning lots, and cartridges for what is left."""
    ledger = MountTable.of(history)
    symptoms = Symptoms(ledger, history.media)
    cleaning = cleaning_before(ledger, history.cleanings)
    finder = ErrorRunFinder(symptoms, history.batches, cleaning)
    spells = [finder.of(drive) for drive in range(len(ledger.serials))]

    drives = DriveGrader(symptoms, spells, cleaning)
    lots = LotGrader(symptoms, history.cleanings, cleaning, drives.blamed)
    doubtful = np.zeros(len(ledger), dtype=bool)
    for of_drive in filter(None, spells):
        doubtful[of_drive[-1].doubtful] = True
    doubtful &= ~(drives.blamed | lots.blamed)
    cartridges = CartridgeGrader(symptoms, Blame(drives.blamed, lots.blamed, doubtful))

    of_cartridges = [cartridges.verdict(each) for each in range(len(ledger.barcodes))]
    verdicts = [
        *of_cartridges,
        *(drives.verdict(each) for each in range(len(ledger.serials))),
        *lots.verdicts(),
        *grade_batches(history.batches, of_cartridges),
    ]
    return sorted(verdicts, key=lambda verdict: (verdict.subject, verdict.name))
