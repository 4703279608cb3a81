"""What happens next to each cartridge that is in doubt or going bad."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from django.db.models import Exists, OuterRef, QuerySet

from preservation.catalogue.models import Cartridge, Condition, Site, Subject, Verdict
from preservation.config.current import options
from preservation.health import drives, recopying
from preservation.health.verdicts import AILING, WORST_FIRST, judged
from preservation.storage.handling.shelves import BY_HAND, OUT
from preservation.storage.ledger.cartridge_states import IN_USE


class Course(StrEnum):
    READ_AGAIN = "read again"
    FETCH = "fetch"  # it cannot be read again without a person
    KEEP = "keep"
    RECOPY = "recopy"
    BLOCKED = "blocked"


@dataclass(frozen=True)
class Case:
    barcode: str
    site: str
    condition: str
    reason: str
    course: Course
    next: str  # the course, in a sentence


def cases(barcode: str | None = None) -> Iterator[Case]:
    """Of the cartridges in use, the worst first. Only a blocked recopy costs more queries."""
    troubled = judged(Subject.CARTRIDGE, Condition.WATCH, *AILING)
    troubled = troubled.filter(name=barcode) if barcode else troubled
    if not (verdicts := {verdict.name: verdict for verdict in troubled}):
        return
    in_use = Cartridge.objects.filter(barcode__in=troubled.values("name"), state__in=IN_USE)
    in_use = in_use.annotate(
        emptying=_is_among(Cartridge.objects.filter(recopying.BEING_EMPTIED)),
        by_hand=_is_among(Cartridge.objects.filter(OUT | BY_HAND)),
        condemned=_is_among(recopying.condemned()),
        maybe_obstructed=_is_among(recopying.maybe_obstructed()),
    )
    trusted = {site.pk: drives.trusted_at(site) for site in Site.objects.all()}
    found = [
        (verdicts[each.barcode], each)
        for each in in_use.filter(missing=False).select_related("site", "set__target")
        if each.barcode in verdicts
    ]
    for verdict, cartridge in sorted(found, key=lambda pair: WORST_FIRST.index(pair[0].condition)):
        has_drive = drives.any_reads(trusted[cartridge.site_id], cartridge.barcode)
        course = _course(cartridge, verdict, has_drive)
        yield Case(verdict.name, cartridge.site.name, verdict.condition, verdict.reason, *course)


def _is_among(cartridges: QuerySet[Cartridge]) -> Exists:
    return Exists(cartridges.filter(pk=OuterRef("pk")))


def _course(cartridge: Cartridge, verdict: Verdict, has_drive: bool) -> tuple[Course, str]:
    if vars(cartridge)["emptying"]:
        return Course.RECOPY, "It is being recopied, and retires once the new copies are proven."
    if verdict.condition == Condition.WATCH:
        return _later_reading(cartridge, verdict, has_drive)
    if not vars(cartridge)["condemned"]:
        return Course.KEEP, "Its site recopies lazily, so it stays until a hard error."
    if vars(cartridge)["maybe_obstructed"] and (
        obstacle := recopying.obstacle_to_recopy(cartridge)
    ):
        return Course.BLOCKED, f"It cannot be emptied: {obstacle}."
    return Course.RECOPY, "Its recopy begins at the next review."


def _later_reading(cartridge: Cartridge, verdict: Verdict, has_drive: bool) -> tuple[Course, str]:
    if vars(cartridge)["by_hand"]:
        return Course.FETCH, "Someone must bring it before it can be read again."
    if not has_drive:
        return Course.BLOCKED, f"It waits until {cartridge.site} has a good drive that reads it."
    at = max(verdict.since, cartridge.read_again_at or verdict.since) + options().health.read_again
    return Course.READ_AGAIN, f"It is due to be read again by {at:%Y-%m-%d %H:%M} UTC."
