"""The jobs of media health: the review that gives and acts on verdicts, and reading again."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils import timezone

from preservation.audit.due_sets import REST_AFTER_CANCELLING
from preservation.catalogue import times
from preservation.catalogue.models import Cartridge, Cleaning, Drive, Job, JobState, Mount, Site
from preservation.config.current import options
from preservation.health import drive_service
from preservation.health.diagnosis.diagnose import diagnose
from preservation.health.diagnosis.mount_history import CleaningRecord, History, MountRecord
from preservation.health.recopy import begin_recopies
from preservation.health.reread import (
    Reread,
    can_reread_now,
    clear_suspects,
    due_for_reread,
    reread,
    with_later_readings,
)
from preservation.health.verdicts import WORST_FIRST, save_verdicts
from preservation.jobs import leases
from preservation.jobs.queue import submit_once
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Run
from preservation.jobs.runner import run_now
from preservation.storage.ledger.generations import Media
from preservation.storage.ledger.lookups import cartridges_named, site_named

REVIEW, READ_AGAIN = "health review", "read again"  # kinds of job
# A verdict may wait to be acted on, as for a second drive, with no mount to prompt a review.
AT_LEAST_EVERY = timedelta(days=1)
_PAGE = 5000
_COUNTS = ("bytes_read", "bytes_written", "soft_errors", "retries", "hard_errors")


@dataclass(frozen=True)
class ReviewResult:
    """How many verdicts a review gave of each condition, and what it did about them."""

    conditions: dict[str, int]
    drives_put_back: list[str]
    drives_taken_out: list[str]
    acquitted: list[str]  # the cartridges that are no longer suspect
    recopying: list[str]


@handles(REVIEW)
def review(run: Run) -> ReviewResult:
    """Diagnose everything, save the verdicts and act on them. No tape is moved."""
    with leases.holding(run, REVIEW):
        run.step("Judging cartridges and drives")
        found = with_later_readings(diagnose(recorded_history()))
        run.confirm()
        save_verdicts(found)
        drive_service.end_probation()
        conditions = Counter(str(diagnosis.condition) for diagnosis in found)
        return ReviewResult(
            conditions={each.value: conditions[each] for each in WORST_FIRST},
            drives_put_back=drive_service.put_back_blameless(),
            drives_taken_out=drive_service.take_out_bad(),
            acquitted=clear_suspects(),
            recopying=begin_recopies(),
        )


def reviewed_at() -> datetime | None:
    """Return when the latest review began. Its verdicts cover every mount that ended before."""
    done = Job.objects.filter(kind=REVIEW, state=JobState.DONE)
    latest = done.values_list("created_at", flat=True).first()
    return None if latest is None or times.is_future(latest) else latest


def mounts_since(reviewed: datetime | None) -> QuerySet[Mount]:
    mounts = Mount.objects.all()
    return mounts.filter(ended_at__range=(reviewed, times.horizon())) if reviewed else mounts


@dataclass(frozen=True)
class ReadAgainResult(ReviewResult):
    """Each cartridge that was read again, and the review that followed."""

    readings: list[Reread]


@handles(READ_AGAIN, at_site=True)
def read_again(run: Run, site: str, barcode: str | None = None) -> ReadAgainResult:
    """Read one cartridge, or what is due at the site for as long as the drive hours last."""
    where = site_named(site)
    if barcode:
        readings = [reread(run, *cartridges_named([barcode]))]
    else:
        due = due_for_reread().filter(site=where)
        readings = [reread(run, each) for each in due if can_reread_now(each)]
    return ReadAgainResult(readings=readings, **run_now(REVIEW))


@periodic
def review_when_due() -> None:
    now, reviewed, delay = timezone.now(), reviewed_at(), options().health.review
    is_stale = reviewed and reviewed < now - max(AT_LEAST_EVERY, delay)
    if is_stale or mounts_since(reviewed).filter(ended_at__lte=now - delay).exists():
        submit_once(REVIEW)


@periodic
def read_again_when_due() -> None:
    for site in Site.objects.filter(pk__in=due_for_reread().values("site")):
        cancelled = site.jobs.filter(times.recent("cancelled_at", REST_AFTER_CANCELLING))
        due = due_for_reread().filter(site=site)
        if not cancelled.filter(kind=READ_AGAIN).exists() and any(map(can_reread_now, due)):
            submit_once(READ_AGAIN, site=site.name)


def recorded_history() -> History:
    """Return the catalogue's mounts and cleanings as the input of a diagnosis."""
    drives = {drive.pk: drive.full_name for drive in Drive.objects.select_related("site")}
    barcodes = dict(Cartridge.objects.values_list("pk", "barcode"))
    cleanings = Cleaning.objects.filter(drive__in=drives).select_related("cleaner__site")
    media = Media()
    return History(
        mounts=_mounts(drives, barcodes),
        cleanings=[CleaningRecord(drives[c.drive_id], c.lot_name, c.at) for c in cleanings],
        batches=dict(Cartridge.objects.exclude(batch=None).values_list("barcode", "batch__name")),
        media={code: kind.name for code in barcodes.values() if (kind := media.of(code))},
    )


def _mounts(drives: dict[int, str], barcodes: dict[int, str]) -> Iterator[MountRecord]:
    """Yield the mounts a page at a time, so that no query stays open during the diagnosis."""
    rows = Mount.objects.values_list("pk", "cartridge", "drive", "ended_at", *_COUNTS, "alerts")
    last = 0
    while page := list(rows.filter(pk__gt=last).order_by("pk")[:_PAGE]):
        last = page[-1][0]
        for _, cartridge, drive, *report in page:
            if cartridge in barcodes:  # or else it came in after the review began
                yield MountRecord(barcodes[cartridge], drives.get(drive), *report)
