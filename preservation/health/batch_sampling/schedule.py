"""Decides when each batch is due to be sampled, and what delays a scheduled sample."""

from collections.abc import Iterator
from datetime import datetime

from django.db.models import OuterRef, QuerySet, Subquery
from django.utils import timezone

from preservation.audit.due_sets import REST_AFTER_CANCELLING
from preservation.audit.operator_help import cartridges_to_bring
from preservation.audit.rounds import AUDITED
from preservation.audit.schedules import SiteSchedules
from preservation.catalogue import times
from preservation.catalogue.models import Batch, Cartridge, CartridgeSet, Job, Sample, SampleResult
from preservation.config.current import options
from preservation.health.batch_sampling.draws import in_use, unfinished_samples, unread_sets
from preservation.storage.writing.choose_blanks import verdicts_against_batch

SAMPLE = "sample batch"  # the kind of job


def batches_with_dates() -> QuerySet[Batch]:
    """Return every batch with what `due_at` needs. It is one query, since it runs at every tick."""
    latest = Sample.objects.filter(batch=OuterRef("pk"))[:1]
    written = Cartridge.objects.filter(batch=OuterRef("pk"), state__in=AUDITED, set__isnull=False)
    blamed = verdicts_against_batch()
    return Batch.objects.annotate(
        sampled_at=Subquery(latest.values("started_at")),
        last_result=Subquery(latest.values("result")),
        written_at=Subquery(written.order_by("set__sequence").values("set__created_at")[:1]),
        blamed_at=Subquery(blamed.values("since")),
        blame=Subquery(blamed.values("reason")),
    )


def new_bad_verdict(batch: Batch) -> str:
    """Return the reason for a bad verdict that has not been acted on, or nothing."""
    return "" if batch.degraded_at else vars(batch)["blame"] or ""


def due_at(batch: Batch) -> datetime | None:
    """Return when the next sample is due. The read-back of the first write counts as one."""
    dates = vars(batch)
    if not dates["written_at"]:
        return None
    last: datetime = dates["sampled_at"] or dates["written_at"]
    due = timezone.now() if times.is_future(last) else last + options().sampling.interval
    return min(due, dates["blamed_at"], timezone.now()) if new_bad_verdict(batch) else due


def is_due(batch: Batch) -> bool:
    return (due := due_at(batch)) is not None and due <= timezone.now() and in_use(batch).exists()


def batches_with_work() -> Iterator[Batch]:
    """Yield the batches that are due a sample, can continue one, or await a proposal."""
    for batch in batches_with_dates():
        if vars(batch)["last_result"] == SampleResult.UNFINISHED:
            has_work = any(map(_can_go_on, unfinished_samples(batch)))
        else:
            has_work = is_due(batch)
        if (has_work or batch.awaits_proposal) and not _is_resting(batch):
            yield batch


def obstacle_to_reading(cartridge_set: CartridgeSet) -> str:
    """Return why a scheduled sample cannot read a set now. It shares the audits' drive hours."""
    site = cartridge_set.target.site
    if site.offline_since:
        return f"The site {site} is offline."
    if absent := cartridges_to_bring(cartridge_set):
        return f"It waits for the operator to bring {', '.join(map(str, absent))}."
    if not SiteSchedules(site).has_time_for(cartridge_set.family_id):
        return f"The day's drive hours at {site} are spent."
    return ""


def _can_go_on(sample: Sample) -> bool:
    sets = list(unread_sets(sample))
    return not sets or not all(map(obstacle_to_reading, sets))


def _is_resting(batch: Batch) -> bool:
    """Return whether a sample was cancelled lately, by someone who presumably needs the drives."""
    jobs = Job.objects.filter(kind=SAMPLE, arguments__batch=batch.name)
    return jobs.filter(times.recent("cancelled_at", REST_AFTER_CANCELLING)).exists()
