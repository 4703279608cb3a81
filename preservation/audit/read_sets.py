"""Reads an audit's sets, and records how far it got. The caller holds the site's `audit_lease`.

What was read since the audit began is not read again, so a stopped audit goes on where it was.
"""

from contextlib import closing
from datetime import datetime
from functools import partial

from django.db.models import QuerySet, Sum
from django.utils import timezone

from preservation.audit.lone_rounds import verify_beside_others
from preservation.audit.operator_help import cartridges_to_bring, note_attendance, unread_sets
from preservation.audit.rounds import (
    audit_rounds,
    rounds_beside_others,
    unread_copies,
    until_now,
)
from preservation.audit.schedules import BudgetSpent, SiteSchedules, charging
from preservation.audit.side_by_side import read_side_by_side
from preservation.catalogue import times
from preservation.catalogue.models import Audit, AuditState, Cartridge, CartridgeSet, Finding
from preservation.jobs.run import Run
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.drives.grants import NoCompatibleDrive
from preservation.storage.drives.unknown_data import scan_blanks
from preservation.storage.ledger.damage import clear_disproved, unreadable_label_findings
from preservation.storage.operator_requests import CartridgeOut
from preservation.storage.reading.verify import verify_copies
from preservation.storage.replication.close_findings import close_findings
from preservation.tape.drive_scheduler.requests import Priority
from preservation.tape.errors import CartridgeUnreachable, DriveFault

# Why no drive could read a cartridge. Everything else is still read, and the audit is no pass.
UNREAD = (NoCompatibleDrive, CartridgeUnreachable, DriveFault)
REFUSALS = (CartridgeOut, *UNREAD)


def read_for_audit(run: Run, audit: Audit, *, budgeted: bool = False, at_once: int = 1) -> None:
    """Read what the audit has left, and set its state. `budgeted` limits the drive hours.

    `at_once` is the most audits that are being read at the site, if this is one of several.
    """
    row = Audit.objects.filter(pk=audit.pk)
    row.update(state=AuditState.RUNNING, reason="", ended_at=None)
    if times.is_future(audit.started_at):  # no reading would count as made since then
        audit.started_at = timezone.now()
        row.update(started_at=audit.started_at)
    run.haste = Priority.PATIENT
    try:
        take_inventory(audit.site)
        finished, unseen = _read_sets(run, audit, budgeted, at_once)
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


def _read_sets(run: Run, audit: Audit, budgeted: bool, audits: int) -> tuple[bool, set[str]]:
    """Read the sets. Return whether the budget lasted, and the cartridges that it skipped.

    A scheduled audit skips shelved cartridges. Any other reads the rest first, then asks for them.
    """
    refusals: list[Exception] = []
    postponed: list[CartridgeSet] = []
    unseen: set[str] = set()

    def read(reader: Run, cartridge_set: CartridgeSet, at_once: int) -> None:
        if budgeted and (absent := cartridges_to_bring(cartridge_set)):
            unseen.update(cartridge.barcode for cartridge in absent)
            return
        try:
            if not _read_set(reader, audit, cartridge_set, budgeted, at_once * audits):
                postponed.append(cartridge_set)
        except REFUSALS as error:
            refusals.append(error)

    is_at_hand = {each: not cartridges_to_bring(each) for each in unread_sets(audit)}
    read_side_by_side(run, audit.site, [each for each in is_at_hand if is_at_hand[each]], read)
    for cartridge_set in (each for each in is_at_hand if not is_at_hand[each]):
        read(run, cartridge_set, 1)
    if refusals:
        raise refusals[0]
    return not postponed, unseen


def _read_set(
    run: Run, audit: Audit, cartridge_set: CartridgeSet, budgeted: bool, at_once: int
) -> bool:
    """Read one set, and record when. Return False if the budget ran out first."""
    if budgeted and not SiteSchedules(audit.site).has_time_for(cartridge_set.family_id):
        return False
    note_attendance(cartridge_set)
    began, members = audit.started_at, cartridge_set.cartridges.all()
    doubts = unreadable_label_findings(members)  # as a drive that reads nothing leaves them
    if not read_cartridges(
        run, cartridge_set, members, began, audit, budgeted=budgeted, at_once=at_once
    ):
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
    at_once: int = 1,
) -> bool:
    """Verify what has not been read `since`. Return False if the budget ran out first."""
    site = cartridge_set.target.site
    here = members.values("strips__group__pieces__container")
    size = unread_copies(since).filter(container__in=here).aggregate(size=Sum("version__size"))
    run.step(f"Auditing {site}", size["size"] or 0)
    is_alone = at_once == 1
    rounds = (
        audit_rounds(members, since)
        if is_alone
        else rounds_beside_others(run, members, since, at_once)
    )
    obstacle = None
    with closing(rounds):  # which may hold a lease
        for due in rounds:
            verify = partial(verify_copies, run, site, due.copies, due.records, audit)
            try:
                with charging(run, cartridge_set, due.size, budgeted=budgeted):
                    if is_alone:
                        verify()
                    else:
                        verify_beside_others(run, site, verify)
            except BudgetSpent:
                return False
            except UNREAD as error:
                obstacle = error
                if audit:  # damage that was met on the set's other cartridges
                    found = Finding.objects.filter(cartridge__set=cartridge_set, repaired_at=None)
                    audit.findings.add(*found)
    if obstacle:
        raise obstacle
    return True
