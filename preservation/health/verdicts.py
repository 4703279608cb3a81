"""Keeping verdicts, and finding them again."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import Condition, Subject, Verdict
from preservation.health.diagnosis import verdicts as diagnosed

REVIEW = "health review"  # the job that makes them
AILING = (Condition.WARNING, Condition.BAD)
WORST_FIRST = (Condition.BAD, Condition.WARNING, Condition.WATCH, Condition.GOOD, Condition.UNKNOWN)
_FIELDS = ["condition", "reason", "hard_errors", "since"]


def judged(subject: Subject, *conditions: Condition) -> QuerySet[Verdict]:
    return Verdict.objects.filter(subject=subject, condition__in=conditions)


def names_of(subject: Subject, *conditions: Condition) -> QuerySet[Verdict, str]:
    return judged(subject, *conditions).values_list("name", flat=True)


def worst_first(subject: str | None = None, *, calm_too: bool = False) -> list[Verdict]:
    rows = Verdict.objects.filter(subject=subject) if subject else Verdict.objects.all()
    rows = rows if calm_too else rows.filter(condition__in=(Condition.WATCH, *AILING))
    return sorted(rows, key=lambda verdict: WORST_FIRST.index(verdict.condition))


def described(verdict: Verdict) -> dict[str, Any]:
    return {name: getattr(verdict, name) for name in ("subject", "name", *_FIELDS)}


def keep(found: Iterable[diagnosed.Verdict]) -> None:
    """Replace the verdicts. Only those that differ are written, in short transactions."""
    old = {(row.subject, row.name): row for row in Verdict.objects.all()}
    changed = []
    for each in found:
        was = old.pop((each.subject, each.name), None)
        row = Verdict(
            subject=each.subject,
            name=each.name,
            condition=each.condition,
            reason=each.reason,
            hard_errors=each.hard_errors,
            since=was.since if was and was.condition == each.condition else timezone.now(),
        )
        if not was or described(was) != described(row):
            changed.append(row)
    for batch in chunks(changed):
        with transaction.atomic():
            Verdict.objects.bulk_create(
                batch,
                update_conflicts=True,
                unique_fields=["subject", "name"],
                update_fields=_FIELDS,
            )
    for keys in chunks(row.pk for row in old.values()):
        Verdict.objects.filter(pk__in=keys).delete()
