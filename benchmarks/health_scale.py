"""The diagnosis of a million mounts against that of a tenth, with a bad drive and worn stock."""

import resource
import time
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from preservation.health.diagnosis.diagnose import diagnose
from preservation.health.diagnosis.mount_history import CleaningRecord, History, MountRecord
from preservation.units import KIB, format_size

START = datetime(2020, 1, 1, tzinfo=UTC)
DRIVES, ROUNDS = 20, 100


def mounts(cartridges: int) -> Iterator[MountRecord]:
    """One drive goes bad near the end, and one cartridge in fifty wears out."""
    dice = np.random.default_rng(1)
    for number in range(ROUNDS):
        drives = dice.integers(DRIVES, size=cartridges)
        rates = np.full(cartridges, 100.0)
        rates[::50] *= max(1, (number - 70) / 2)
        rates[drives == 0] *= 20 if number >= 95 else 1
        retries = dice.poisson(rates).tolist()
        for place, each in enumerate(dice.permutation(cartridges).tolist()):
            at = START + timedelta(days=number + place / cartridges)
            yield MountRecord(f"C{each}", f"D{drives[each]}", at, 10**13, 0, 1000, retries[each])


def measure(cartridges: int) -> float:
    cleanings = [
        CleaningRecord(f"D{drive}", f"lot-{day % 5}", START + timedelta(days=day))
        for day in range(ROUNDS)
        for drive in range(DRIVES)
    ]
    batches = {f"C{each}": f"batch-{each // 100}" for each in range(cartridges)}
    began = time.process_time()
    verdicts = diagnose(History(mounts(cartridges), cleanings, batches))
    seconds = time.process_time() - began
    peak = format_size(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * KIB)
    found = Counter(f"{v.condition} {v.subject}" for v in verdicts if v.condition != "good")
    print(f"{cartridges * ROUNDS:,} mounts: {seconds:.1f} CPU s, peak {peak}, {dict(found)}")
    return seconds


if __name__ == "__main__":
    small = measure(1000)
    print(f"Ten times the mounts take {measure(10_000) / small:.1f} times as long.")
