"""The verdict on a batch, by the verdicts on its cartridges."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from preservation.health.diagnosis.sampling import degradation
from preservation.health.diagnosis.verdicts import Condition, Opinion, Subject, Verdict
from preservation.units import counted

# Stricter than for a sample, since every review asks again, and busy cartridges wear out in
# any batch.
CONFIDENCE = 0.99
USUAL_SHARE = 0.05


def batch_verdicts(batches: Mapping[str, str], cartridges: list[Verdict]) -> list[Verdict]:
    conditions = {verdict.name: verdict.condition for verdict in cartridges}
    tallies: defaultdict[str, Counter[Condition]] = defaultdict(Counter)
    for barcode, batch in batches.items():
        tallies[batch][conditions.get(barcode, Condition.UNKNOWN)] += 1
    return [Verdict(Subject.BATCH, batch, *_judge(tally)) for batch, tally in tallies.items()]


def _judge(tally: Counter[Condition]) -> Opinion:
    degraded = tally[Condition.WARNING] + tally[Condition.BAD]
    if not (judged := degraded + tally[Condition.GOOD]):
        return Condition.UNKNOWN, "None of its cartridges has been read enough to be judged."
    among = f"Of {counted(judged, 'cartridge')} that can be judged"
    if not degraded:
        return Condition.GOOD, f"{among}, none is going bad."
    seen = f"{among}, {degraded:,} {'is' if degraded == 1 else 'are'} bad or going bad"
    if degradation(judged, degraded, CONFIDENCE, USUAL_SHARE).significant:
        return Condition.BAD, f"{seen}, which is too many for chance."
    return Condition.GOOD, f"{seen}, which is too few to blame the batch."
