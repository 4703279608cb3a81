"""Reads an audit's sets, and records how far it got. The caller holds the site's `audit_lease`.

What was read since the audit began is not read again, so a stopped audit goes on where it was.
"""

from datetime import datetime

from django.db.models import QuerySet, Sum
from django.utils import timezone

from preservation.audit.operator_help import cartridges_to_bring, note_attendance, unread_sets
from preservation.audit.rounds import audit_rounds, unread_copies, until_now
from preservation.audit.schedules import SiteSchedules, record_drive_time
from preservation.catalogue import times
from preservation.catalogue.models import Audit, AuditState, Cartridge, CartridgeSet, Finding
from preservation.jobs.run import Run
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.drives.grants import NoCompatibleDrive
from preservation.storage.drives.mounting import drive_seconds
from preservation.storage.drives.unknown_data import scan_blanks
from preservation.storage.ledger.damage import clear_disproved, unreadable_label_findings
from preservation.storage.operator_requests import CartridgeOut
from preservation.storage.reading.verify import verify_copies
from preservation.storage.replication.close_findings import close_findings
from preservation.tape.drive_scheduler.requests import Priority
from preservation.tape.errors import CartridgeUnreachable, DriveFault

# Why no drive could read a cartridge. Everything else is still read, and the audit is no pass.
UNREAD = (NoCompatibleDrive, CartridgeUnreachable, DriveFault)


def read_for_audit(run: Run, audit: Audit, *, budgeted: bool = False) -> None:
    """Read what the audit has left, and set its state. `budgeted` limits the drive hours."""
    row = Audit.objects.filter(pk=audit.pk)
    row.update(state=AuditState.RUNNING, reason="", ended_at=None)
    if times.is_future(audit.started_at):  # no reading would count as made since then
        audit.started_at = timezone.now()
        row.update(started_at=audit.started_at)
    run.haste = Priority.PATIENT
    try:
        take_inventory(audit.site)
        finished, unseen = _read_sets(run, audit, budgeted)
        scan_blanks(run, audit.site)
        close_findings(audit.site)
    except Exception as error:
        row.update(state=AuditState.UNFINISHED, reason=str(error), ended_at=timezone.now())
        raise
    if finished and unseen:
        reason = f"It waits for the operator to bring {', '.join(sorted(unseen))}."
        row.update(state=AuditState.UNFINISHED, reason=reason, ended_at=timezone.now())
    elif finished:
        row.update(state=AuditState.FINISHED, ended_at=timezone.now())
    else:
        row.update(state=AuditState.PAUSED, reason="The day's drive hours are spent.")


def _read_sets(run: Run, audit: Audit, budgeted: bool) -> tuple[bool, set[str]]:
    """Read the sets. Return whether the budget lasted, and the cartridges that it skipped.

    A scheduled audit skips shelved cartridges. Any other reads the rest first, then asks for them.
    """
    refusal = None
    unseen: set[str] = set()
    sets = unread_sets(audit)
    for cartridge_set in sorted(sets, key=lambda each: bool(cartridges_to_bring(each))):
        if budgeted and (absent := cartridges_to_bring(cartridge_set)):
            unseen.update(cartridge.barcode for cartridge in absent)
            continue
        note_attendance(cartridge_set)
        try:
            if not _read_set(run, audit, cartridge_set, budgeted):
                return False, unseen
        except (CartridgeOut, *UNREAD) as error:
            refusal = refusal or error
    if refusal:
        raise refusal
    return True, unseen


def _read_set(run: Run, audit: Audit, cartridge_set: CartridgeSet, budgeted: bool) -> bool:
    """Read one set, and record when. Return False if the budget ran out first."""
    began, members = audit.started_at, cartridge_set.cartridges.all()
    doubts = unreadable_label_findings(members)  # as a drive that reads nothing leaves them
    if not read_cartridges(run, cartridge_set, members, began, audit, budgeted=budgeted):
        return False
    clear_disproved(doubts)
    row = CartridgeSet.objects.filter(pk=cartridge_set.pk)
    row.exclude(audited_at__range=until_now(began)).update(audited_at=began)
    return True


def read_cartridges(
    run: Run,
    cartridge_set: CartridgeSet,
    members: QuerySet[Cartridge],
    since: datetime,
    audit: Audit | None = None,
    *,
    budgeted: bool,
) -> bool:
    """Verify what has not been read `since`. Return False if the budget ran out first."""
    site = cartridge_set.target.site
    here = members.values("strips__group__pieces__container")
    size = unread_copies(since).filter(container__in=here).aggregate(size=Sum("version__size"))
    run.step(f"Auditing {site}", size["size"] or 0)
    obstacle = None
    for due in audit_rounds(members, since):
        if not due.copies and not due.records:
            continue
        if budgeted and not SiteSchedules(site).has_time_for(cartridge_set.family_id):
            return False
        before = drive_seconds(run)
        try:
            verify_copies(run, site, due.copies, due.records, audit)
        except UNREAD as error:
            obstacle = error
            if audit:  # damage that was met on the set's other cartridges
                found = Finding.objects.filter(cartridge__set=cartridge_set, repaired_at=None)
                audit.findings.add(*found)
        record_drive_time(site, cartridge_set.family, drive_seconds(run) - before)
    if obstacle:
        raise obstacle
    return True
