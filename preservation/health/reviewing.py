"""A review: judge everything by its record of mounts, and act on the verdicts."""

from collections import Counter
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from preservation.catalogue import times
from preservation.catalogue.models import Job, JobState, Mount
from preservation.health import drives, hard_errors, recopying, verdicts
from preservation.health.diagnosis.diagnosis import diagnose
from preservation.health.history import recorded_history
from preservation.health.verdicts import REVIEW
from preservation.jobs import leases
from preservation.jobs.run import Run


def review(run: Run) -> dict[str, Any]:
    """It moves no tape, and does no harm when run again."""
    with leases.holding(run, REVIEW):
        run.step("Judging cartridges and drives")
        found = hard_errors.with_later_readings(diagnose(recorded_history()))
        run.confirm()
        verdicts.keep(found)
        drives.note_proven()
        conditions = Counter(str(verdict.condition) for verdict in found)
        return {
            "conditions": {each.value: conditions[each] for each in verdicts.WORST_FIRST},
            "drives_put_back": drives.put_back_blameless(),
            "drives_taken_out": drives.take_out_bad(),
            "acquitted": hard_errors.acquit(),
            "recopying": recopying.begin_recopies(),
        }


def reviewed_at() -> datetime | None:
    """The verdicts take in every mount that ended before this."""
    done = Job.objects.filter(kind=REVIEW, state=JobState.DONE)
    latest = done.values_list("created_at", flat=True).first()
    return None if latest is None or times.is_future(latest) else latest


def mounts_since(reviewed: datetime | None) -> QuerySet[Mount]:
    mounts = Mount.objects.all()
    return mounts.filter(ended_at__range=(reviewed, times.horizon())) if reviewed else mounts
