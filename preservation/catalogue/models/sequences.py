"""Sequence numbers, which put things in order even when the clock jumps.

A number is the time in microseconds since 1970, or one more than the last if that is greater.
So numbers go on rising after an old backup is restored, and can be compared with the times of
rows and index records that have none.
"""

from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

from django.db import models, transaction
from django.db.models import F, Max
from django.db.models.functions import Greatest
from django.utils import timezone

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

if TYPE_CHECKING:
    _BigInteger = models.BigIntegerField[int, int]
else:
    _BigInteger = models.BigIntegerField


class Sequence(models.Model):
    """The one row that holds the highest sequence number given out, or seen on tape."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1)
    last = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return str(self.last)


def sequence_at(at: datetime) -> int:
    """Return the sequence number that stands for a time."""
    return (at - _EPOCH) // timedelta(microseconds=1)


def next_sequence(after: int = 0) -> int:
    """Return a number that is greater than `after`, and than every one given out before."""
    least = max(after + 1, sequence_at(timezone.now()))
    with transaction.atomic(savepoint=False):
        if not Sequence.objects.update(last=Greatest(F("last") + 1, least)):
            Sequence.objects.create(last=least)
        return Sequence.objects.get().last


def highest_in(model: type[models.Model], field: str = "sequence") -> int:
    """Return the highest sequence number of a table, or 0 if it is empty."""
    return int(model._base_manager.aggregate(highest=Max(field, default=0))["highest"])


class SequenceField(_BigInteger):
    """A row's place in the order of creation. It is set when the row is first saved, if it is 0."""

    def pre_save(self, model_instance: models.Model, add: bool) -> Any:
        if add and not getattr(model_instance, self.attname):
            setattr(model_instance, self.attname, self._next())
        return super().pre_save(model_instance, add)

    def deconstruct(self) -> Any:
        """Migrations see a plain integer, so that they do not depend on this class."""
        name, _, args, kwargs = super().deconstruct()
        return name, "django.db.models.BigIntegerField", args, kwargs

    def _next(self) -> int:
        return next_sequence()


class OwnSequenceField(SequenceField):
    """A sequence number that exceeds the counter's and those of its table, which must index it.

    It does not raise the counter, whose row would make every insert wait for the last one's commit.
    So a later row that is to be compared with these needs `next_sequence(after=highest_in(...))`.
    Rows that are inserted at the same moment may get the same number.
    """

    def _next(self) -> int:
        last = max(highest_in(self.model, self.attname), highest_in(Sequence, "last"))
        return max(last + 1, sequence_at(timezone.now()))
