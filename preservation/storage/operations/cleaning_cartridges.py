"""Keeps the lots of cleaning cartridges, and decides which cartridges may be used."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from django.db.models import QuerySet

from preservation.catalogue.models import Cleaner, Condition, Site, Subject, Verdict
from preservation.errors import Rejected
from preservation.results import about

LONGEST_LOT = 100


class CleanerState(StrEnum):
    """Whether a cleaning cartridge can be used, or why not."""

    READY = "ready"
    SPENT = "spent"
    BAD_LOT = "bad_lot"
    MISSING = "missing"


@dataclass(frozen=True)
class CleanerSummary:
    """A cleaning cartridge's lot, uses and state."""

    id: int
    site: str
    barcode: str
    lot: str
    uses: int
    state: str = about(f"One of: {', '.join(CleanerState)}.")
    used_at: datetime | None = about("When it was last used.")
    verdict: str = about("On its lot, in a sentence.")


def cleaners_at(site: Site | None = None) -> QuerySet[Cleaner]:
    cleaners = Cleaner.objects.filter(site=site) if site else Cleaner.objects.all()
    return cleaners.select_related("site").order_by("site__name", "barcode")


def cleaner_named(site: Site, barcode: str) -> Cleaner:
    if found := cleaners_at(site).filter(barcode__iexact=barcode.strip()).first():
        return found
    raise Rejected(
        f"The site {site} has no cleaning cartridge {barcode}. "
        f"If it was just put in, run `strongroom library inventory {site}`."
    )


def state_of(cleaner: Cleaner) -> CleanerState:
    if cleaner.missing:
        return CleanerState.MISSING
    if cleaner.spent:
        return CleanerState.SPENT
    is_bad = lot_verdicts(cleaner.lot_name).filter(condition=Condition.BAD).exists()
    return CleanerState.BAD_LOT if is_bad else CleanerState.READY


def usable_at(site: Site) -> list[Cleaner]:
    """Return the site's usable cleaning cartridges, in the order in which to try them.

    The most used is first, so that one is finished at a time. Those of a doubtful lot are last.
    """

    def order(cleaner: Cleaner) -> tuple[bool, int]:
        in_doubt = lot_verdicts(cleaner.lot_name).filter(condition=Condition.WARNING).exists()
        return in_doubt, -cleaner.uses

    return sorted(
        (each for each in cleaners_at(site) if state_of(each) is CleanerState.READY), key=order
    )


def why_none_is_usable(site: Site) -> str:
    """Return a phrase that completes "The site has …"."""
    flaws = []
    for state, flaw in ((CleanerState.SPENT, "used up"), (CleanerState.BAD_LOT, "of a bad lot")):
        if barcodes := [each.barcode for each in cleaners_at(site) if state_of(each) is state]:
            flaws.append(f"{flaw} ({', '.join(barcodes)})")
    return f"no cleaning cartridge{' that is not ' if flaws else ''}{' or '.join(flaws)}"


def summarise_cleaner(cleaner: Cleaner) -> CleanerSummary:
    last = cleaner.cleanings.filter(former_lot="").last()
    return CleanerSummary(
        id=cleaner.pk,
        site=cleaner.site.name,
        barcode=cleaner.barcode,
        lot=cleaner.lot,
        uses=cleaner.uses,
        state=state_of(cleaner).value,
        used_at=last.at if last else None,
        verdict=lot_verdicts(cleaner.lot_name).values_list("reason", flat=True).first() or "",
    )


def lot_verdicts(lot: str) -> QuerySet[Verdict]:
    return Verdict.objects.filter(subject=Subject.LOT, name=lot)
