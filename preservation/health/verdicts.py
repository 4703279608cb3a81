"""Stores each review's verdicts, and looks up the condition of cartridges and drives."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import (
    Case,
    CharField,
    Count,
    Exists,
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
from django.db.models.functions import Coalesce, Concat, Now
from django.utils import timezone

from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import (
    IN_SERVICE,
    Cartridge,
    Condition,
    Drive,
    Finding,
    Mount,
    Strip,
    Subject,
    Verdict,
)
from preservation.health.diagnosis.grades import Diagnosis
from preservation.results import about, from_row
from preservation.storage.ledger.cartridge_states import IN_USE

WARNING_OR_BAD = (Condition.WARNING, Condition.BAD)
NEEDS_ATTENTION = (*WARNING_OR_BAD, Condition.WATCH)
WORST_FIRST = (Condition.BAD, Condition.WARNING, Condition.WATCH, Condition.GOOD, Condition.UNKNOWN)
CONDITION_RANK = Case(
    *(When(condition__exact=each, then=rank) for rank, each in enumerate(WORST_FIRST))
)

# Faults that a read, a write or an inventory has recorded. They show at once, without a review.
_OPEN = Finding.objects.filter(cartridge=OuterRef("pk"), repaired_at=None).order_by("pk")
_STRIPS = Strip.objects.filter(group__pieces__container__copies__state__in=IN_SERVICE)
HOLDS_A_COPY = Exists(_STRIPS.filter(cartridge=OuterRef("pk")))
_LAST_MOUNT = Mount.objects.filter(cartridge=OuterRef("pk")).order_by("-pk")
_MISSING = Q(HOLDS_A_COPY, state__in=IN_USE, missing=True)
_DAMAGED = Q(Exists(_OPEN), state__in=IN_USE, missing=False)
_SUSPECT = Q(suspect=True, state__in=IN_USE, missing=False)
_HAS_FAULT = _MISSING | _DAMAGED | _SUSPECT
_OVERRULED = _MISSING | (_HAS_FAULT & ~Q(reviewed__in=NEEDS_ATTENTION))
_FAULT_REASON = Case(
    When(_MISSING, then=Value("It is not in its library, and copies depend on it.")),
    When(_DAMAGED, then=Subquery(_OPEN.values("detail")[:1])),
    default=Value("It failed a read or a write."),
    output_field=TextField(),
)
_FAULT_SINCE = Coalesce(
    Subquery(_OPEN.values("found_at")[:1]), Subquery(_LAST_MOUNT.values("ended_at")[:1]), Now()
)


@dataclass(frozen=True)
class VerdictSummary:
    """A verdict as commands and the API give it."""

    subject: Subject
    condition: Condition
    since: datetime
    name: str = about("A barcode, SITE/SERIAL, a lot or a batch.")
    reason: str = about("One sentence.")
    hard_errors: int = about("Those that count against it, and not against something else.")


def verdicts_with(subject: Subject, *conditions: Condition) -> QuerySet[Verdict]:
    return Verdict.objects.filter(subject=subject, condition__in=conditions)


def names_of(subject: Subject, *conditions: Condition) -> QuerySet[Verdict, str]:
    return verdicts_with(subject, *conditions).values_list("name", flat=True)


def ranked_verdicts() -> QuerySet[Verdict]:
    """Return every verdict, worst first."""
    return Verdict.objects.order_by(CONDITION_RANK, "subject", "name")


def summarise_verdict(verdict: Verdict) -> VerdictSummary:
    return from_row(VerdictSummary, verdict)


def save_verdicts(found: Iterable[Diagnosis]) -> None:
    """Replace the verdicts. Only those that differ are written, in short transactions."""
    old = {(row.subject, row.name): row for row in Verdict.objects.all()}
    changed = []
    for each in found:
        was = old.pop((each.subject, each.name), None)
        since = was.since if was and was.condition == each.condition else timezone.now()
        summary = from_row(VerdictSummary, each, since=since)
        if not was or summarise_verdict(was) != summary:
            changed.append(Verdict(**vars(summary)))
    for chunk in chunks(changed):
        with transaction.atomic():
            Verdict.objects.bulk_create(
                chunk,
                update_conflicts=True,
                unique_fields=["subject", "name"],
                update_fields=["condition", "reason", "hard_errors", "since"],
            )
    for keys in chunks(row.pk for row in old.values()):
        Verdict.objects.filter(pk__in=keys).delete()


def verdict_on(subject: Subject, name: str) -> Verdict | None:
    """Return the latest review's verdict, unless a recorded fault overrules it."""
    faulty = cartridges_with_faults().filter(barcode=name)
    if subject == Subject.CARTRIDGE and (cartridge := faulty.first()):
        return fault_verdict(cartridge)
    return Verdict.objects.filter(subject=subject, name=name).first()


def cartridges_with_faults() -> QuerySet[Cartridge]:
    """Return the cartridges whose condition follows from a recorded fault, not from a review."""
    found = cartridges_with_conditions().filter(_OVERRULED)
    return found.annotate(since=_FAULT_SINCE, is_damaged=Q(_DAMAGED))


def fault_verdict(cartridge: Cartridge) -> Verdict:
    """Return an unsaved verdict on a cartridge of `cartridges_with_faults`."""
    facts = {name: vars(cartridge)[name] for name in ("condition", "reason", "since")}
    return Verdict(subject=Subject.CARTRIDGE, name=cartridge.barcode, **facts)


def cartridges_with_conditions() -> QuerySet[Cartridge]:
    """Return every cartridge, worst first, with `condition` and `reason`."""
    verdict = Verdict.objects.filter(subject=Subject.CARTRIDGE, name=OuterRef("barcode"))
    review = _condition_and_reason(verdict)
    cartridges = Cartridge.objects.select_related("site", "batch")
    cartridges = cartridges.alias(reviewed=review["condition"]).annotate(
        condition=Case(
            When(_MISSING, then=Value(Condition.BAD.value)),
            When(_OVERRULED, then=Value(Condition.WARNING.value)),
            default=F("reviewed"),
        ),
        reason=Case(
            When(_OVERRULED, then=_FAULT_REASON), default=review["reason"], output_field=TextField()
        ),
    )
    return cartridges.order_by(CONDITION_RANK, "barcode")


def drives_with_conditions() -> QuerySet[Drive]:
    """Return every drive with `condition`, `reason`, `mount_count` and `last_mount`."""
    verdict = Verdict.objects.filter(subject=Subject.DRIVE, name=OuterRef("known_as"))
    return (
        Drive.objects.select_related("site")
        .annotate(known_as=Concat("site__name", Value("/"), "serial", output_field=CharField()))
        .annotate(mount_count=Count("mounts"), last_mount=Max("mounts__ended_at"))
        .annotate(**_condition_and_reason(verdict))
        .order_by("site__rank", "site__name", "serial")
    )


def count_by_condition() -> dict[Condition, int]:
    """Return how many of the cartridges in use are in each condition, worst first."""
    in_use = cartridges_with_conditions().filter(state__in=IN_USE, missing=False).order_by()
    counts = Counter(in_use.values_list(F("condition"), flat=True))
    return {condition: counts[condition] for condition in WORST_FIRST}


def _condition_and_reason(verdict: QuerySet[Verdict]) -> dict[str, Any]:
    return {
        "condition": Coalesce(Subquery(verdict.values("condition")), Value("unknown")),
        "reason": Subquery(verdict.values("reason")),
    }
