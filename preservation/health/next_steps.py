"""Lists what is going bad, what happens to each next, and whether that needs a person."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from preservation.catalogue import models
from preservation.config.current import options
from preservation.health import drive_service, recopy
from preservation.health.verdicts import (
    NEEDS_ATTENTION,
    WORST_FIRST,
    VerdictSummary,
    cartridges_with_faults,
    fault_verdict,
    summarise_verdict,
    verdicts_with,
)
from preservation.results import about, from_row
from preservation.storage.handling.shelves import BY_HAND, OUT
from preservation.storage.ledger.cartridge_states import IN_USE


class StepKind(StrEnum):
    """What can happen next to a cartridge that is in doubt or going bad."""

    READ_AGAIN = "read again"
    FETCH = "fetch"  # it cannot be read again without a person
    KEEP = "keep"
    RECOPY = "recopy"
    BLOCKED = "blocked"


@dataclass(frozen=True)
class NextStep:
    """A cartridge that is in doubt or going bad, and what happens to it next."""

    barcode: str
    site: str
    condition: str = about("`watch`, `warning` or `bad`.")
    reason: str = about("Why it has that condition.")
    course: StepKind = about("What happens to it next.")
    next: str = about("The course, in a sentence.")


@dataclass(frozen=True)
class HealthIssue:
    """A cartridge, drive, cleaning lot or batch that needs attention."""

    verdict: models.Verdict
    next_step: str
    needs_a_person: bool
    drive: int | None = None  # its id
    label: str = ""  # for a page, where that says more than the verdict's condition


@dataclass(frozen=True)
class IssueSummary:
    """An issue as commands and the API give it."""

    verdict: VerdictSummary
    next_step: str
    needs_a_person: bool


def next_steps(barcode: str | None = None) -> Iterator[NextStep]:
    """Yield the next step of each cartridge in use, worst first. Only blocked ones cost queries."""
    flagged = verdicts_with(models.Subject.CARTRIDGE, *NEEDS_ATTENTION)
    flagged = flagged.filter(name=barcode) if barcode else flagged
    if not (verdicts := {verdict.name: verdict for verdict in flagged}):
        return
    in_use = models.Cartridge.objects.filter(barcode__in=flagged.values("name"), state__in=IN_USE)
    in_use = in_use.annotate(
        emptying=_is_among(models.Cartridge.objects.filter(recopy.BEING_EMPTIED)),
        by_hand=_is_among(models.Cartridge.objects.filter(OUT | BY_HAND)),
        to_recopy=_is_among(recopy.cartridges_to_recopy()),
        maybe_obstructed=_is_among(recopy.maybe_obstructed()),
    )
    trusted = {site.pk: drive_service.trusted_drives(site) for site in models.Site.objects.all()}
    found = [
        (verdicts[each.barcode], each)
        for each in in_use.filter(missing=False).select_related("site", "set__target")
        if each.barcode in verdicts
    ]
    for verdict, cartridge in sorted(found, key=lambda pair: _rank(pair[0])):
        has_drive = drive_service.any_reads(trusted[cartridge.site_id], cartridge.barcode)
        step = _next_step(cartridge, verdict, has_drive)
        yield NextStep(verdict.name, cartridge.site.name, verdict.condition, verdict.reason, *step)


def _is_among(cartridges: QuerySet[models.Cartridge]) -> Exists:
    return Exists(cartridges.filter(pk=OuterRef("pk")))


def _next_step(
    cartridge: models.Cartridge, verdict: models.Verdict, has_drive: bool
) -> tuple[StepKind, str]:
    if vars(cartridge)["emptying"]:
        return StepKind.RECOPY, "It is being recopied, and retires when its copies are verified."
    if verdict.condition == models.Condition.WATCH:
        return _later_reading(cartridge, verdict, has_drive)
    if not vars(cartridge)["to_recopy"]:
        return StepKind.KEEP, "Its site recopies lazily, so it stays until a hard error."
    if vars(cartridge)["maybe_obstructed"] and (obstacle := recopy.obstacle_to_recopy(cartridge)):
        return StepKind.BLOCKED, f"It cannot be emptied: {obstacle}."
    return StepKind.RECOPY, "Its recopy begins at the next review."


def _later_reading(
    cartridge: models.Cartridge, verdict: models.Verdict, has_drive: bool
) -> tuple[StepKind, str]:
    if vars(cartridge)["by_hand"]:
        return StepKind.FETCH, "Someone must bring it before it can be read again."
    if not has_drive:
        return StepKind.BLOCKED, f"It waits until {cartridge.site} has a good drive that reads it."
    at = max(verdict.since, cartridge.read_again_at or verdict.since) + options().health.read_again
    return StepKind.READ_AGAIN, f"It is due to be read again by {at:%Y-%m-%d %H:%M} UTC."


def health_issues() -> list[HealthIssue]:
    """Return the issues of what is still in use: first those that need a person, then the worst."""
    found = [*_of_drives(), *_of_lots(), *_of_batches(), *_of_cartridges()]
    return sorted(found, key=lambda each: (not each.needs_a_person, _rank(each.verdict)))


def summarise_issue(issue: HealthIssue) -> IssueSummary:
    return from_row(IssueSummary, issue, verdict=summarise_verdict(issue.verdict))


def issue_of_cartridge(cartridge: models.Cartridge) -> HealthIssue | None:
    return next(_of_cartridges(cartridge.barcode), None)


def issue_of_drive(drive: models.Drive, verdict: models.Verdict | None) -> HealthIssue | None:
    repair = "Have it repaired or replaced, then test it and put it back."
    if not (verdict and verdict.condition in NEEDS_ATTENTION):
        if drive.in_service:
            return None
        return HealthIssue(_out_of_service(drive), repair, True, drive.pk, "Out of service")
    if not drive.in_service:
        step = f"It is out of service. {repair}"
    elif verdict.condition == models.Condition.BAD:
        step = "It is still in service. Take it out as soon as the site can do without it."
    else:
        step = "It is still in service. Have it cleaned or repaired, and then test it."
    return HealthIssue(verdict, step, True, drive.pk)


def _out_of_service(drive: models.Drive) -> models.Verdict:
    last = drive.mounts.last()
    return models.Verdict(
        subject=models.Subject.DRIVE,
        name=drive.full_name,
        condition=models.Condition.WARNING,
        reason=drive.note or "It is out of service.",
        since=last.ended_at if last else timezone.now(),
    )


def _of_cartridges(barcode: str | None = None) -> Iterator[HealthIssue]:
    verdicts = _flagged(models.Subject.CARTRIDGE)
    for due in next_steps(barcode):
        if verdict := verdicts.get(due.barcode):  # a review may be under way
            yield HealthIssue(verdict, due.next, due.course in (StepKind.FETCH, StepKind.BLOCKED))
    faulty = cartridges_with_faults()
    for cartridge in faulty.filter(barcode=barcode) if barcode else faulty:
        if cartridge.missing:
            label, step = "Missing", "Put it back, or see that there are blanks for a rebuild."
        elif vars(cartridge)["is_damaged"]:
            label, step = "Damaged", "The copies that the damage touches are to be written again."
        else:
            label, step = "Suspect", "It takes no more writes, and retires once no copy needs it."
        yield HealthIssue(fault_verdict(cartridge), step, cartridge.missing, label=label)


def _of_drives() -> Iterator[HealthIssue]:
    verdicts = _flagged(models.Subject.DRIVE)
    for drive in models.Drive.objects.select_related("site"):
        if issue := issue_of_drive(drive, verdicts.get(drive.full_name)):
            yield issue


def _of_lots() -> Iterator[HealthIssue]:
    cleaners = models.Cleaner.objects.filter(spent=False, missing=False).select_related("site")
    in_stock = {cleaner.lot_name for cleaner in cleaners}
    for lot, verdict in _flagged(models.Subject.LOT).items():
        if lot in in_stock and verdict.condition == models.Condition.BAD:
            step = "It is no longer used. Replace its cleaning cartridges."
            yield HealthIssue(verdict, step, True)
        elif lot in in_stock:
            yield HealthIssue(verdict, "It is still used, until more is known.", False)


def _of_batches() -> Iterator[HealthIssue]:
    verdicts = _flagged(models.Subject.BATCH)
    in_use = models.Cartridge.objects.filter(batch=OuterRef("pk"), state__in=IN_USE, missing=False)
    for batch in models.Batch.objects.filter(Exists(in_use)):
        if batch.degraded_at:
            found = models.Verdict(
                subject=models.Subject.BATCH,
                name=batch.name,
                condition=models.Condition.BAD,
                reason=batch.degradation,
                since=batch.degraded_at,
            )
            yield HealthIssue(found, "See to the migration that its page proposes.", True)
        elif verdict := verdicts.get(batch.name):
            step = "Samples settle whether it must move. Its page has them."
            yield HealthIssue(verdict, step, False)


def _flagged(subject: models.Subject) -> dict[str, models.Verdict]:
    return {verdict.name: verdict for verdict in verdicts_with(subject, *NEEDS_ATTENTION)}


def _rank(verdict: models.Verdict) -> int:
    return WORST_FIRST.index(models.Condition(verdict.condition))
