"""Reads a table's rows in the form in which another database stores them."""

from collections.abc import Generator, Sequence
from typing import Any

from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import F, Field, Func, TextField

_BATCH = 2000  # rows
_BATCH_OF_BLOBS = 20  # a strip's checksums can take megabytes

# Both databases take the values of these fields as Python has them.
_PLAIN = (
    models.BooleanField,
    models.CharField,
    models.FloatField,
    models.IntegerField,
    models.TextField,
)
# PostgreSQL writes these as Django does in SQLite, and much faster.
_AS_SQLITE_TEXT = {
    models.UUIDField: "replace(%(expressions)s::text, '-', '')",
    models.DateTimeField: """replace(
        to_char(%(expressions)s AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US'), '.000000', '')""",
}


def rows_to_copy(
    model: type[models.Model], source: BaseDatabaseWrapper, target: BaseDatabaseWrapper
) -> Generator[Sequence[Any], None, None]:
    """Yield the rows of `source`, a few at a time, with a value for each concrete field."""
    fields = model._meta.concrete_fields
    is_to_sqlite = (source.vendor, target.vendor) == ("postgresql", "sqlite")
    columns: list[F | Func] = []
    left_to_python = {}
    for place, field in enumerate(fields):
        stored = _stored_as(field)
        if is_to_sqlite and (sql := _AS_SQLITE_TEXT.get(type(stored))):
            columns.append(Func(field.attname, template=sql, output_field=TextField()))
        else:
            columns.append(F(field.attname))
            if not isinstance(stored, _PLAIN):
                left_to_python[place] = field

    def converted(row: Sequence[Any]) -> list[Any]:
        values = list(row)
        for place, field in left_to_python.items():
            values[place] = field.get_db_prep_save(values[place], target)
        return values

    has_blobs = any(isinstance(field, models.BinaryField) for field in fields)
    every = model._base_manager.using(source.alias).order_by("pk").values_list(*columns)
    rows = every.iterator(_BATCH_OF_BLOBS if has_blobs else _BATCH)
    yield from map(converted, rows) if left_to_python else rows


def _stored_as(field: "Field[Any, Any]") -> "Field[Any, Any]":
    return _stored_as(field.target_field) if isinstance(field, models.ForeignKey) else field
