"""From a history to a verdict on everything in it."""

from collections import Counter

from preservation.forecast.health.history import History
from preservation.forecast.health.verdicts import Condition, Subject, Verdict
from preservation.units import counted


def diagnose(history: History) -> list[Verdict]:
    errors: Counter[str] = Counter()
    for mount in history.mounts:
        errors[mount.cartridge] += mount.hard_errors
    return [
        Verdict(
            Subject.CARTRIDGE,
            barcode,
            Condition.WATCH if count else Condition.UNKNOWN,
            f"It has had {counted(count, 'hard error')}.",
            count,
        )
        for barcode, count in sorted(errors.items())
    ]
