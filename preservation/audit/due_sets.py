"""Decides which sets are due an audit, in what order, and which must wait for the operator."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Exists, F, Max, OuterRef, Q
from django.db.models.functions import Coalesce
from django.utils import timezone

from preservation.audit.operator_help import cartridges_to_bring, unread_sets, waits_for_operator
from preservation.audit.rounds import AUDITED
from preservation.audit.schedules import SiteSchedules
from preservation.catalogue import models, times
from preservation.jobs import leases
from preservation.jobs.dead_workers import is_held
from preservation.jobs.registry import periodic
from preservation.storage.handling.fetch_from_shelf import set_reminders
from preservation.storage.handling.shelves import BY_HAND, OUT

SCHEDULED_AUDIT = "scheduled audit"  # the kind of job
# A set is taken up this far into its interval, so that the reading can end within it.
DUE_AT = 0.8
# The schedule leaves a cancelled audit alone this long, or it would undo the cancelling at once.
REST_AFTER_CANCELLING = timedelta(days=1)


@dataclass(frozen=True)
class SetDeadline:
    """When a set was last read, and whether it is due again."""

    set: models.CartridgeSet
    read_at: datetime  # everything on it has been read, or written and read back, since
    interval: timedelta
    suspect: bool  # trouble was met outside an audit, and the rest of the set is not yet read

    @property
    def deadline(self) -> datetime:
        """When it must be read again: now, if its last reading is dated in the future."""
        return timezone.now() if times.is_future(self.read_at) else self.read_at + self.interval

    @property
    def overdue(self) -> bool:
        return not times.is_recent(self.read_at, self.interval)

    @property
    def due(self) -> bool:
        return self.suspect or not times.is_recent(self.read_at, self.interval * DUE_AT)


def audit_lease(site: models.Site) -> str:
    return f"audit {site}"


def set_deadlines(site: models.Site) -> list[SetDeadline]:
    """Return a deadline for every set in use, the most pressing first."""
    in_use = models.Cartridge.objects.filter(set=OuterRef("pk"), state__in=AUDITED, files__gt=0)
    came_back = in_use.filter(
        missing=False,
        findings__is_absence=True,
        findings__repaired_at__gt=OuterRef("read_at"),
        findings__repaired_at__lte=times.horizon(),
    )
    found_outside_audit = models.Finding.objects.filter(
        cartridge__set=OuterRef("pk"),
        found_at__gt=OuterRef("read_at"),
        found_at__lte=times.horizon(),
        audits=None,
    )
    sets = (
        models.CartridgeSet.objects.filter(Exists(in_use), target__site=site)
        .annotate(read_at=Coalesce(F("audited_at"), F("created_at")))
        .annotate(suspect=Q(Exists(found_outside_audit)) | Q(Exists(came_back)))
        .select_related("family")
    )
    schedules = SiteSchedules(site)
    found = (SetDeadline(s, s.read_at, schedules.interval_of(s), s.suspect) for s in sets)
    return sorted(found, key=lambda each: (not each.suspect, each.deadline))


def audits_due(site: models.Site) -> Iterator[models.Audit]:
    """Yield the stopped audits and then new, unsaved ones, for as long as drive hours are left."""
    stopped = site.audits.filter(state__in=(models.AuditState.PAUSED, models.AuditState.UNFINISHED))
    resumed = list(stopped.select_related("set").order_by("pk"))
    resting = _resting(site)
    for audit in resumed:
        family = audit.set.family_id if audit.set else None
        if (
            audit.pk not in resting
            and not waits_for_operator(audit)
            and SiteSchedules(site).has_time_for(family)
        ):
            yield audit
    unfinished = site.audits.exclude(state=models.AuditState.FINISHED)
    # Neither a cancelled audit nor a cartridge that stays out keeps other sets from their turns.
    begun = {
        audit.set_id
        for audit in unfinished
        if audit.set_id or not (audit.pk in resting or waits_for_operator(audit))
    }
    if None in begun:  # an audit of the whole site will come to every set
        return
    schedules = SiteSchedules(site)
    for due in (each.set for each in set_deadlines(site) if each.due):
        if (
            due.pk not in begun
            and schedules.has_time_for(due.family_id)
            and not cartridges_to_bring(due)
        ):
            yield models.Audit(site=site, set=due)
            schedules = SiteSchedules(site)  # that audit has spent some of the hours


def wanted_for_audit(site: models.Site) -> set[models.Cartridge]:
    """Return the cartridges that the operator must bring before the schedule can go on."""
    stopped = site.audits.filter(state__in=(models.AuditState.PAUSED, models.AuditState.UNFINISHED))
    sets = {each.set for each in set_deadlines(site) if each.due}
    sets.update(each for audit in stopped for each in unread_sets(audit))
    drawn = site.cartridges.filter(draws__outcome=models.DrawOutcome.UNREAD)  # for a batch's sample
    sets.update(models.CartridgeSet.objects.filter(cartridges__in=drawn))
    return {cartridge for each in sets for cartridge in cartridges_to_bring(each)}


@periodic
def request_cartridges_for_audits() -> None:
    for site in models.Site.objects.all():
        needs_operator = site.cartridges.filter(OUT | BY_HAND).exists()
        if not leases.taken([audit_lease(site)]):  # or else an audit may be asking for itself
            set_reminders(site, wanted_for_audit(site) if needs_operator else ())


def resting_until(site: models.Site) -> datetime | None:
    """Return when the schedule takes up the site's cancelled audits, if any is still unfinished."""
    return max(_resting(site).values(), default=None)


def is_superseded(audit: models.Audit) -> bool:
    """Return whether later audits have read all that this one was to read."""
    later = audit.site.audits.filter(state=models.AuditState.FINISHED, pk__gt=audit.pk)
    if later.filter(Q(set=None) | Q(set=audit.set_id)).exists():
        return True
    if audit.set_id or not later.exists():
        return False
    # The schedule makes an audit for each set.
    in_use = {each.set for each in set_deadlines(audit.site)}
    return in_use.isdisjoint(unread_sets(audit))


def _resting(site: models.Site) -> dict[int, datetime]:
    """Return, for each audit that was lately cancelled and not tried again, when it goes on."""
    now, found = timezone.now(), {}
    cancelled = site.audits.filter(
        state=models.AuditState.UNFINISHED, job__cancelled_at__isnull=False
    )
    for audit in cancelled:
        # The job that read is the audit's own, or the child that it has for this site.
        reader = Q(pk=audit.job_id, kind=SCHEDULED_AUDIT) | Q(parent=audit.job_id, site=site)
        lately = models.Job.objects.filter(
            reader, cancelled_at__range=(now - REST_AFTER_CANCELLING, now)
        )
        if (at := lately.aggregate(at=Max("cancelled_at"))["at"]) and not is_superseded(audit):
            found[audit.pk] = at + REST_AFTER_CANCELLING
    return found


def note_stopped_audits() -> None:
    """Mark as unfinished each audit whose process died, so that it does not seem to be running."""
    running = models.Audit.objects.filter(state=models.AuditState.RUNNING)
    for audit in running.select_related("job"):
        if not (audit.job and is_held(audit.job)):
            cancelled = audit.job and audit.job.cancelled_at
            running.filter(pk=audit.pk, job=audit.job).update(
                state=models.AuditState.UNFINISHED,
                reason="It was cancelled." if cancelled else "Its process was stopped.",
                ended_at=timezone.now(),
            )
