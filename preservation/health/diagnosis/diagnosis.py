"""From a history to a verdict on everything in it. docs/health.md tells the method."""

import numpy as np

from preservation.health.diagnosis.batches import batch_verdicts
from preservation.health.diagnosis.cartridges import Blame, Cartridges
from preservation.health.diagnosis.drives import Drives
from preservation.health.diagnosis.history import History
from preservation.health.diagnosis.ledger import Ledger
from preservation.health.diagnosis.lots import Lots, cleaning_before
from preservation.health.diagnosis.spells import Spells
from preservation.health.diagnosis.symptoms import Symptoms
from preservation.health.diagnosis.verdicts import Verdict


def diagnose(history: History) -> list[Verdict]:
    """Drives answer for trouble first, then cleaning lots, and cartridges for what is left."""
    ledger = Ledger.of(history)
    symptoms = Symptoms(ledger, history.media)
    cleaning = cleaning_before(ledger, history.cleanings)
    finder = Spells(symptoms, history.batches, cleaning)
    spells = [finder.of(drive) for drive in range(len(ledger.serials))]

    drives = Drives(symptoms, spells, cleaning)
    lots = Lots(symptoms, history.cleanings, cleaning, drives.blamed)
    doubtful = np.zeros(len(ledger), dtype=bool)
    for of_drive in filter(None, spells):
        doubtful[of_drive[-1].doubtful] = True
    doubtful &= ~(drives.blamed | lots.blamed)
    cartridges = Cartridges(symptoms, Blame(drives.blamed, lots.blamed, doubtful))

    of_cartridges = [cartridges.verdict(each) for each in range(len(ledger.barcodes))]
    verdicts = [
        *of_cartridges,
        *(drives.verdict(each) for each in range(len(ledger.serials))),
        *lots.verdicts(),
        *batch_verdicts(history.batches, of_cartridges),
    ]
    return sorted(verdicts, key=lambda verdict: (verdict.subject, verdict.name))
