"""What is going bad, what is being done about it, and what needs a person."""

from collections.abc import Iterator
from dataclasses import dataclass

from django.db.models import Exists, OuterRef

from preservation.audit.health.cases import Course, cases
from preservation.audit.health.verdicts import AILING, WORST_FIRST, judged
from preservation.catalogue.models import (
    Batch,
    Cartridge,
    Cleaner,
    Condition,
    Drive,
    Subject,
    Verdict,
)
from preservation.storage.retiring.emptying import IN_USE

_TROUBLED = (*AILING, Condition.WATCH)


@dataclass(frozen=True)
class Concern:
    verdict: Verdict
    next_step: str
    needs_a_person: bool
    drive: int | None = None  # its id


def concerns() -> list[Concern]:
    """Of what is still relied on. Those that need a person come first, and then the worst."""
    found = [*_of_drives(), *_of_lots(), *_of_batches(), *_of_cartridges()]
    return sorted(found, key=lambda c: (not c.needs_a_person, _gravity(c.verdict)))


def of_cartridge(cartridge: Cartridge) -> Concern | None:
    return next(_of_cartridges(cartridge.barcode), None)


def of_drive(drive: Drive, verdict: Verdict | None) -> Concern | None:
    if not (verdict and verdict.condition in _TROUBLED):
        return None
    if not drive.in_service:
        step = "It is out of service. Have it repaired or replaced, then test it and put it back."
    elif verdict.condition == Condition.BAD:
        step = "It is still in service. Take it out as soon as the site can do without it."
    else:
        step = "It is still in service. Have it cleaned or repaired, and then test it."
    return Concern(verdict, step, True, drive.pk)


def _of_cartridges(barcode: str | None = None) -> Iterator[Concern]:
    verdicts = _troubled(Subject.CARTRIDGE)
    for case in cases(barcode):
        if verdict := verdicts.get(case.barcode):  # a review may be under way
            yield Concern(verdict, case.next, case.course in (Course.FETCH, Course.BLOCKED))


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
    return {verdict.name: verdict for verdict in judged(subject, *_TROUBLED)}


def _gravity(verdict: Verdict) -> int:
    return WORST_FIRST.index(Condition(verdict.condition))
