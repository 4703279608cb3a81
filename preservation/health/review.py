"""A review: judge everything by its record of mounts, and act on the verdicts."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from preservation.catalogue import times
from preservation.catalogue.models import Cartridge, Cleaning, Drive, Job, JobState, Mount
from preservation.health import drive_service, recopy, reread, verdicts
from preservation.health.diagnosis import mount_history
from preservation.health.diagnosis.diagnose import diagnose
from preservation.health.verdicts import REVIEW
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.ledger.generations import Media

_PAGE = 5000
_COUNTS = ("bytes_read", "bytes_written", "soft_errors", "retries", "hard_errors")


def recorded_history() -> mount_history.History:
    drives = {drive.pk: drive.full_name for drive in Drive.objects.select_related("site")}
    barcodes = dict(Cartridge.objects.values_list("pk", "barcode"))
    cleanings = Cleaning.objects.filter(drive__in=drives).select_related("cleaner__site")
    media = Media()
    return mount_history.History(
        mounts=_mounts(drives, barcodes),
        cleanings=[
            mount_history.CleaningRecord(drives[c.drive_id], c.lot_name, c.at) for c in cleanings
        ],
        batches=dict(Cartridge.objects.exclude(batch=None).values_list("barcode", "batch__name")),
        media={code: kind.name for code in barcodes.values() if (kind := media.of(code))},
    )


def _mounts(
    drives: dict[int, str], barcodes: dict[int, str]
) -> Iterator[mount_history.MountRecord]:
    """A page at a time, so that no query stays open while the diagnosis works."""
    rows = Mount.objects.values_list("pk", "cartridge", "drive", "ended_at", *_COUNTS, "alerts")
    last = 0
    while page := list(rows.filter(pk__gt=last).order_by("pk")[:_PAGE]):
        last = page[-1][0]
        for _, cartridge, drive, *report in page:
            if cartridge in barcodes:  # or else it came in after the review began
                yield mount_history.MountRecord(barcodes[cartridge], drives.get(drive), *report)


def review(run: Run) -> dict[str, Any]:
    """It moves no tape, and does no harm when run again."""
    with leases.holding(run, REVIEW):
        run.step("Judging cartridges and drives")
        found = reread.with_later_readings(diagnose(recorded_history()))
        run.confirm()
        verdicts.save_verdicts(found)
        drive_service.end_probation()
        conditions = Counter(str(verdict.condition) for verdict in found)
        return {
            "conditions": {each.value: conditions[each] for each in verdicts.WORST_FIRST},
            "drives_put_back": drive_service.put_back_blameless(),
            "drives_taken_out": drive_service.take_out_bad(),
            "acquitted": reread.clear_suspects(),
            "recopying": recopy.begin_recopies(),
        }


def reviewed_at() -> datetime | None:
    """The verdicts take in every mount that ended before this."""
    done = Job.objects.filter(kind=REVIEW, state=JobState.DONE)
    latest = done.values_list("created_at", flat=True).first()
    return None if latest is None or times.is_future(latest) else latest


def mounts_since(reviewed: datetime | None) -> QuerySet[Mount]:
    mounts = Mount.objects.all()
    return mounts.filter(ended_at__range=(reviewed, times.horizon())) if reviewed else mounts
