"""Reads a cartridge again some time after a hard error, to learn whether the error is permanent.

No repair waits for this. It decides only what becomes of the cartridge.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import Enum

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Sum
from django.utils import timezone

from preservation.audit.schedules import SiteSchedules, record_drive_time
from preservation.catalogue import times
from preservation.catalogue.models import (
    Cartridge,
    CartridgeState,
    Condition,
    Finding,
    FindingKind,
    Mount,
    Subject,
)
from preservation.config.current import options
from preservation.errors import Rejected, Unfinished
from preservation.health import drive_service
from preservation.health.diagnosis.grades import Diagnosis, Grade, SubjectKind
from preservation.health.verdicts import names_of, verdicts_with
from preservation.jobs.run import Run
from preservation.layouts.damage import Damage, DamageLog, Fault
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.drives.mounting import drive_seconds, hold_drives
from preservation.storage.handling.shelves import BY_HAND, OUT
from preservation.storage.ledger import cartridge_states, package_states
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.damage import record_damage
from preservation.storage.ledger.placement import group_map, record_map, strip_map
from preservation.storage.reading.catalogue_corrections.feed import CorrectingFeed
from preservation.tape.drive_scheduler.requests import Priority

READABLE = Q(state__in=(*IN_USE, CartridgeState.RETIRED), missing=False, files__gt=0)
_PERMANENT = "What could not be read failed again when it was read later, so it is permanent."
_UNDECIDED = "Part of it could not be read, and it will be read again before it is blamed."
_TRANSIENT = "It had a hard error, but all of it was read later without one."


class RereadOutcome(Enum):
    """How a reread ended. Each value is the sentence that the user sees."""

    SOUND = "All of it was read."
    TRANSIENT = "All of it was read, so its hard error was transient."
    PERMANENT = "It failed again in the same place, so its hard error is permanent."
    UNDECIDED = "Part of it was unreadable or wrong, which does not yet settle what is at fault."


@dataclass(frozen=True)
class Reread:
    """What reading one cartridge again has shown."""

    cartridge: str
    outcome: str
    whole: bool
    sentence: str


def unconfirmed_findings() -> QuerySet[Finding]:
    """Return the findings of read errors whose place has not been read again."""
    readable = Cartridge.objects.filter(READABLE)
    return Finding.objects.filter(kind=FindingKind.POINTED, permanent=None, cartridge__in=readable)


def awaiting_reread(before: datetime) -> QuerySet[Cartridge]:
    """Return the cartridges with an error from before this time, neither cleared nor confirmed."""
    lately = before + timedelta.resolution, max(before, times.horizon())
    watched = verdicts_with(Subject.CARTRIDGE, Condition.WATCH).exclude(since__range=lately)
    found = unconfirmed_findings().exclude(found_at__range=lately)
    return (
        Cartridge.objects.filter(READABLE)
        .filter(Q(barcode__in=watched.values("name")) | Q(pk__in=found.values("cartridge")))
        .exclude(barcode__in=names_of(Subject.CARTRIDGE, Condition.BAD))
        .exclude(read_again_at__range=lately)
    )


def due_for_reread() -> QuerySet[Cartridge]:
    """Return the cartridges that have waited long enough, and can be loaded without a person."""
    waited = awaiting_reread(timezone.now() - options().health.read_again)
    return waited.filter(site__offline_since=None).exclude(OUT | BY_HAND).select_related("site")


def can_reread_now(cartridge: Cartridge) -> bool:
    """Return whether its site has audit drive hours left, and a trusted drive that reads it."""
    drives = drive_service.trusted_drives(cartridge.site)
    has_drive = drive_service.any_reads(drives, cartridge.barcode)
    return has_drive and SiteSchedules(cartridge.site).has_time_for(None)


def require_readable(cartridge: Cartridge) -> None:
    if not is_readable(cartridge):
        why = "holds nothing of this archive's"
        if cartridge.missing:
            why = f"is missing. If it is back, run `strongroom library inventory {cartridge.site}`"
        raise Rejected(f"{cartridge} cannot be read again: it {why}.")


def reread(run: Run, cartridge: Cartridge) -> Reread:
    """Read all that was ever written to a cartridge. New damage is recorded as in any read."""
    require_readable(cartridge)
    run.haste = Priority.PATIENT
    began, spent = timezone.now(), drive_seconds(run)
    unconfirmed = list(unconfirmed_findings().filter(cartridge=cartridge))
    damage = _read_whole(run, cartridge)
    record_drive_time(cartridge.site, None, drive_seconds(run) - spent)
    with transaction.atomic():
        run.confirm()
        require_readable(cartridge)  # it may have been erased while a recall had the drive
        outcome = _classify_errors(cartridge, unconfirmed, damage)
        _, damaged = record_damage(damage)
        package_states.update_states(copy.version.package_id for copy in damaged)
        Cartridge.objects.filter(pk=cartridge.pk).update(read_again_at=began)
    return Reread(cartridge.barcode, outcome.name.lower(), not damage, outcome.value)


def is_readable(cartridge: Cartridge) -> bool:
    return Cartridge.objects.filter(READABLE, pk=cartridge.pk).exists()


def _read_whole(run: Run, cartridge: Cartridge) -> DamageLog:
    barcode, strips, damage = cartridge.barcode, cartridge.strips.order_by("file"), DamageLog()
    run.step(f"Reading {barcode} again", strips.aggregate(size=Sum("length", default=0))["size"])
    with hold_drives(run, cartridge.site, [barcode], 1) as drives:
        feed = CorrectingFeed(drives, run.scratch, damage)
        for record in cartridge.records.all():
            feed.check_in_passing(record_map(record))
        for key in list(strips.values_list("pk", flat=True)):
            stored = strips.select_related("group").get(pk=key)
            # The feed keeps what it is given, and a cartridge's checksums run to hundreds of MB.
            group, strip = replace(group_map(stored.group), strips=()), strip_map(stored)
            rows = strip.rows(group.geometry.block_size)
            feed.expect(group, strip_map(stored, checksums=False), rows)
            for row in rows:
                if (block := feed.block(strip, row)) is None:
                    damage.note(barcode, Fault.POINTED, group.id, row)
                elif not feed.vouches_for(strip, row, block) and not (
                    feed.recheck(strip) and feed.vouches_for(strip, row, block)
                ):
                    damage.note(barcode, Fault.UNPOINTED, group.id, row)
                run.advance(strip.length_at(row, group.geometry.block_size))
        feed.finish()
        is_gone = feed.lacks(barcode)
    if is_gone:
        take_inventory(cartridge.site)
        raise Unfinished(f"{barcode} was not read again: it is not in the library.")
    return damage


def _classify_errors(
    cartridge: Cartridge, unconfirmed: list[Finding], damage: DamageLog
) -> RereadOutcome:
    if damage and not drive_service.failure_points_to_cartridge(cartridge.mount_reports.last()):
        return RereadOutcome.UNDECIDED
    for finding in unconfirmed:
        finding.permanent = any(_recurs(finding, found) for found in damage.values())
        finding.save(update_fields=["permanent"])
    if not damage:
        return RereadOutcome.TRANSIENT if unconfirmed else RereadOutcome.SOUND
    is_permanent = cartridge.findings.filter(permanent=True).exists()
    return RereadOutcome.PERMANENT if is_permanent else RereadOutcome.UNDECIDED


def _recurs(finding: Finding, damage: Damage) -> bool:
    return finding.records.filter(file__in=damage.records).exists() or any(
        group in damage.rows and damage.rows[group].overlaps(range(*run))
        for group, runs in finding.stripes.items()
        for run in runs
    )


def with_later_readings(verdicts: Iterable[Diagnosis]) -> list[Diagnosis]:
    """Return the diagnoses, corrected by what rereads have shown.

    A diagnosis sees only counts, and cannot know whether a later mount passed the same place. A
    finding knows the place, so its reread takes precedence.
    """
    found = {(verdict.subject, verdict.name): verdict for verdict in verdicts}

    def amend(barcodes: Iterable[str], to: Grade, reason: str, *, over: set[Grade]) -> None:
        for barcode in barcodes:
            key = SubjectKind.CARTRIDGE, barcode
            verdict = found.get(key) or Diagnosis(*key, Grade.UNKNOWN, "")
            if verdict.condition in over:
                found[key] = replace(verdict, condition=to, reason=reason)

    erred = {verdict.name for verdict in found.values() if verdict.has_open_error}
    cleared = erred.intersection(_read_well_again().values_list("barcode", flat=True))
    amend(cleared, Grade.GOOD, _TRANSIENT, over={Grade.WATCH})
    healthy = {Grade.UNKNOWN, Grade.GOOD}
    amend(_barcodes(unconfirmed_findings()), Grade.WATCH, _UNDECIDED, over=healthy)
    permanent = Finding.objects.filter(permanent=True)
    amend(_barcodes(permanent), Grade.BAD, _PERMANENT, over={*Grade})
    return list(found.values())


def clear_suspects() -> list[str]:
    """Stop suspecting the cartridges whose errors have passed, or were not their own."""
    healthy = verdicts_with(Subject.CARTRIDGE, Condition.GOOD, Condition.UNKNOWN)
    findings = Finding.objects.filter(cartridge=OuterRef("pk"))
    transient = Q(Exists(findings), pk__in=_read_well_again())
    # A write that fails makes no finding.
    others_fault = Q(
        ~Exists(findings),
        Exists(Mount.objects.filter(cartridge=OuterRef("pk"), hard_errors__gt=0)),
        barcode__in=healthy.filter(hard_errors=0).values("name"),
    )
    cleared = Cartridge.objects.filter(
        transient | others_fault,
        ~Exists(findings.exclude(permanent=False)),
        suspect=True,
        missing=False,
        barcode__in=healthy.values("name"),
    )
    barcodes = list(cleared.values_list("barcode", flat=True))
    cartridge_states.clear_suspicion(cleared)
    return barcodes


def _read_well_again() -> QuerySet[Cartridge]:
    """Return the cartridges that have had no hard error since a reread began."""
    since = Mount.objects.filter(
        cartridge=OuterRef("pk"),
        hard_errors__gt=0,
        ended_at__gte=OuterRef("read_again_at"),
        ended_at__lte=times.horizon(),
    )
    return Cartridge.objects.filter(~Exists(since), read_again_at__lte=times.horizon())


def _barcodes(findings: QuerySet[Finding]) -> set[str]:
    return {*findings.values_list("cartridge__barcode", flat=True)}
