"""Cartridges and drives, each with its verdict, in a fixed number of queries."""

from collections import Counter
from typing import Any

from django.db.models import (
    Case,
    CharField,
    Count,
    F,
    Max,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    TextField,
    Value,
    When,
)
from django.db.models.functions import Coalesce, Concat

from preservation.catalogue.models import Cartridge, Condition, Drive, Subject, Verdict
from preservation.health import recorded
from preservation.health.verdicts import AILING, WORST_FIRST
from preservation.storage.ledger.cartridge_states import IN_USE

TROUBLED = (*AILING, Condition.WATCH)
GRAVITY = Case(*(When(condition__exact=each, then=rank) for rank, each in enumerate(WORST_FIRST)))
_OVERRULED = recorded.MISSING | (recorded.IN_TROUBLE & ~Q(reviewed__in=TROUBLED))


def verdict_on(subject: Subject, name: str) -> Verdict | None:
    """Return the latest review's verdict, unless trouble has been recorded that it leaves out."""
    if subject == Subject.CARTRIDGE and (cartridge := in_trouble().filter(barcode=name).first()):
        return verdict_from(cartridge)
    return Verdict.objects.filter(subject=subject, name=name).first()


def in_trouble() -> QuerySet[Cartridge]:
    """Return the cartridges whose condition follows from recorded trouble, not from a review."""
    found = judged_cartridges().filter(_OVERRULED)
    return found.annotate(since=recorded.SINCE, is_damaged=Q(recorded.DAMAGED))


def verdict_from(cartridge: Cartridge) -> Verdict:
    """Return an unsaved verdict on a cartridge of `in_trouble`."""
    facts = {name: vars(cartridge)[name] for name in ("condition", "reason", "since")}
    return Verdict(subject=Subject.CARTRIDGE, name=cartridge.barcode, **facts)


def judged_cartridges() -> QuerySet[Cartridge]:
    """Worst first, with `condition` and `reason`."""
    verdict = Verdict.objects.filter(subject=Subject.CARTRIDGE, name=OuterRef("barcode"))
    told = _told_by(verdict)
    cartridges = Cartridge.objects.select_related("site", "batch").alias(reviewed=told["condition"])
    cartridges = cartridges.annotate(
        condition=Case(
            When(recorded.MISSING, then=Value(Condition.BAD.value)),
            When(_OVERRULED, then=Value(Condition.WARNING.value)),
            default=F("reviewed"),
        ),
        reason=Case(
            When(_OVERRULED, then=recorded.REASON), default=told["reason"], output_field=TextField()
        ),
    )
    return cartridges.order_by(GRAVITY, "barcode")


def judged_drives() -> QuerySet[Drive]:
    """With `condition`, `reason`, `mount_count` and `last_mount`."""
    verdict = Verdict.objects.filter(subject=Subject.DRIVE, name=OuterRef("known_as"))
    return (
        Drive.objects.select_related("site")
        .annotate(known_as=Concat("site__name", Value("/"), "serial", output_field=CharField()))
        .annotate(mount_count=Count("mounts"), last_mount=Max("mounts__ended_at"))
        .annotate(**_told_by(verdict))
        .order_by("site__rank", "site__name", "serial")
    )


def cartridges_in_use() -> dict[Condition, int]:
    """How many are in each condition, worst first."""
    in_use = judged_cartridges().filter(state__in=IN_USE, missing=False).order_by()
    counts = Counter(in_use.values_list(F("condition"), flat=True))
    return {condition: counts[condition] for condition in WORST_FIRST}


def _told_by(verdict: QuerySet[Verdict]) -> dict[str, Any]:
    return {
        "condition": Coalesce(Subquery(verdict.values("condition")), Value("unknown")),
        "reason": Subquery(verdict.values("reason")),
    }
