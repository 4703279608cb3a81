"""What is going bad, what is being done about it, and what needs a person."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import Exists, OuterRef
from django.utils import timezone

from preservation.catalogue.models import (
    Batch,
    Cartridge,
    Cleaner,
    Condition,
    Drive,
    Subject,
    Verdict,
)
from preservation.health.cases import Course, cases
from preservation.health.standings import TROUBLED, in_trouble, verdict_from
from preservation.health.verdicts import WORST_FIRST, judged
from preservation.health.verdicts import described as verdict_described
from preservation.storage.ledger.cartridge_states import IN_USE


@dataclass(frozen=True)
class Concern:
    verdict: Verdict
    next_step: str
    needs_a_person: bool
    drive: int | None = None  # its id
    label: str = ""  # for a page, where that says more than the verdict's condition


def concerns() -> list[Concern]:
    """Of what is still relied on. Those that need a person come first, and then the worst."""
    found = [*_of_drives(), *_of_lots(), *_of_batches(), *_of_cartridges()]
    return sorted(found, key=lambda c: (not c.needs_a_person, _gravity(c.verdict)))


def described(concern: Concern) -> dict[str, Any]:
    """Return a concern as the API gives it."""
    return {
        "verdict": verdict_described(concern.verdict),
        "next_step": concern.next_step,
        "needs_a_person": concern.needs_a_person,
    }


def of_cartridge(cartridge: Cartridge) -> Concern | None:
    return next(_of_cartridges(cartridge.barcode), None)


def of_drive(drive: Drive, verdict: Verdict | None) -> Concern | None:
    repair = "Have it repaired or replaced, then test it and put it back."
    if not (verdict and verdict.condition in TROUBLED):
        if drive.in_service:
            return None
        return Concern(_out_of_service(drive), repair, True, drive.pk, "Out of service")
    if not drive.in_service:
        step = f"It is out of service. {repair}"
    elif verdict.condition == Condition.BAD:
        step = "It is still in service. Take it out as soon as the site can do without it."
    else:
        step = "It is still in service. Have it cleaned or repaired, and then test it."
    return Concern(verdict, step, True, drive.pk)


def _out_of_service(drive: Drive) -> Verdict:
    last = drive.mounts.last()
    return Verdict(
        subject=Subject.DRIVE,
        name=drive.full_name,
        condition=Condition.WARNING,
        reason=drive.note or "It is out of service.",
        since=last.ended_at if last else timezone.now(),
    )


def _of_cartridges(barcode: str | None = None) -> Iterator[Concern]:
    verdicts = _troubled(Subject.CARTRIDGE)
    for case in cases(barcode):
        if verdict := verdicts.get(case.barcode):  # a review may be under way
            yield Concern(verdict, case.next, case.course in (Course.FETCH, Course.BLOCKED))
    for cartridge in in_trouble().filter(barcode=barcode) if barcode else in_trouble():
        if cartridge.missing:
            label, step = "Missing", "Put it back, or see that there are blanks for a rebuild."
        elif vars(cartridge)["is_damaged"]:
            label, step = "Damaged", "The copies that the damage touches are to be written again."
        else:
            label, step = "Suspect", "It takes no more writes, and retires once no copy needs it."
        yield Concern(verdict_from(cartridge), step, cartridge.missing, label=label)


def _of_drives() -> Iterator[Concern]:
    verdicts = _troubled(Subject.DRIVE)
    for drive in Drive.objects.select_related("site"):
        if concern := of_drive(drive, verdicts.get(drive.full_name)):
            yield concern


def _of_lots() -> Iterator[Concern]:
    cleaners = Cleaner.objects.filter(spent=False, missing=False).select_related("site")
    at_hand = {cleaner.lot_name for cleaner in cleaners}
    for lot, verdict in _troubled(Subject.LOT).items():
        if lot in at_hand and verdict.condition == Condition.BAD:
            yield Concern(verdict, "It is no longer used. Replace its cleaning cartridges.", True)
        elif lot in at_hand:
            yield Concern(verdict, "It is still used, until more is known.", False)


def _of_batches() -> Iterator[Concern]:
    verdicts = _troubled(Subject.BATCH)
    in_use = Cartridge.objects.filter(batch=OuterRef("pk"), state__in=IN_USE, missing=False)
    for batch in Batch.objects.filter(Exists(in_use)):
        if batch.degraded_at:
            found = Verdict(
                subject=Subject.BATCH,
                name=batch.name,
                condition=Condition.BAD,
                reason=batch.degradation,
                since=batch.degraded_at,
            )
            yield Concern(found, "See to the migration that its page proposes.", True)
        elif verdict := verdicts.get(batch.name):
            yield Concern(verdict, "Samples settle whether it must move. Its page has them.", False)


def _troubled(subject: Subject) -> dict[str, Verdict]:
    return {verdict.name: verdict for verdict in judged(subject, *TROUBLED)}


def _gravity(verdict: Verdict) -> int:
    return WORST_FIRST.index(Condition(verdict.condition))
