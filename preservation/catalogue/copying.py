"""Copies a whole catalogue from one database to another, SQLite or PostgreSQL."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any
from uuid import uuid4

from django.apps import apps
from django.db import DataError, connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models import AutoField, Model
from django.db.utils import ConnectionHandler, load_backend

from preservation.catalogue.bulk_insert import insert_rows
from preservation.catalogue.copied_rows import rows_to_copy
from preservation.catalogue.schema import migrate
from preservation.catalogue.triggers import install_triggers, remove_triggers
from preservation.errors import Rejected

_SQLITE_INDEXES = """SELECT name, sql FROM sqlite_master
    WHERE type = 'index' AND tbl_name = %s AND sql IS NOT NULL"""
_LAST_NUMBER = {
    "sqlite": "SELECT seq FROM sqlite_sequence WHERE name = %s",
    "postgresql": "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, 'id')::regclass)",
}
_SET_LAST_NUMBER = {
    "sqlite": [
        "DELETE FROM sqlite_sequence WHERE name = %(table)s",
        "INSERT INTO sqlite_sequence VALUES (%(table)s, %(last)s)",
    ],
    "postgresql": ["SELECT setval(pg_get_serial_sequence(%(table)s, 'id'), %(last)s)"],
}


@contextmanager
def opened(settings: dict[str, Any]) -> Iterator[BaseDatabaseWrapper]:
    """Open a second database, under an alias that only this thread knows."""
    alias, whole = uuid4().hex, ConnectionHandler({"default": settings}).settings["default"]
    connections[alias] = load_backend(whole["ENGINE"]).DatabaseWrapper(whole, alias)
    try:
        yield connections[alias]
    finally:
        connections[alias].close()
        del connections[alias]


def copy_catalogue(source: BaseDatabaseWrapper, target: BaseDatabaseWrapper) -> None:
    """Replace all of `target` with a consistent snapshot of `source`, in one transaction.

    At the end the target's foreign keys are checked, and its search index and totals rebuilt.
    """
    migrate(target)
    models = [model for model in apps.get_models(include_auto_created=True) if model._meta.managed]
    with (
        _snapshot(source),
        # SQLite would search a table that refers to itself for each new row, without its indexes.
        target.constraint_checks_disabled(),
        transaction.atomic(target.alias),
        target.cursor() as cursor,
    ):
        remove_triggers(target)
        for model in models:
            cursor.execute(f'DELETE FROM "{model._meta.db_table}"')
        for model in models:
            _copy_rows(model, source, target)
            if isinstance(model._meta.pk, AutoField):
                _copy_sequence(model._meta.db_table, source, target)
        target.check_constraints()
        install_triggers(target)


@contextmanager
def _snapshot(source: BaseDatabaseWrapper) -> Iterator[None]:
    """Begin a read-only transaction. `atomic` would keep every writer waiting."""
    is_sqlite = source.vendor == "sqlite"
    with source.cursor() as cursor:
        cursor.execute("BEGIN" if is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield
        cursor.execute("ROLLBACK")  # fails if the snapshot was lost with its connection


def _copy_rows(
    model: type[Model], source: BaseDatabaseWrapper, target: BaseDatabaseWrapper
) -> None:
    """Copy a table in SQL. `save` and `bulk_create` would give its rows today's date."""
    table = model._meta.db_table
    columns = [str(field.column) for field in model._meta.concrete_fields]
    try:
        with (
            _indexed_afterwards(target, table),
            closing(rows_to_copy(model, source, target)) as rows,
        ):
            insert_rows(target, table, columns, rows)
    except DataError as error:
        cause = str(error).splitlines()[0]
        raise Rejected(f"A row of {table} cannot be copied: {cause}.") from error


@contextmanager
def _indexed_afterwards(target: BaseDatabaseWrapper, table: str) -> Iterator[None]:
    """Build a SQLite table's indexes once it is filled, which is faster than row by row."""
    with target.cursor() as cursor:
        indexes = {}
        if target.vendor == "sqlite":
            cursor.execute(_SQLITE_INDEXES, [table])
            indexes = dict(cursor.fetchall())
        for name in indexes:
            cursor.execute(f'DROP INDEX "{name}"')
        yield
        for definition in indexes.values():
            cursor.execute(definition)


def _copy_sequence(table: str, source: BaseDatabaseWrapper, target: BaseDatabaseWrapper) -> None:
    """Copy a table's id counter, so that not even a deleted row's id is given out again."""
    with source.cursor() as reader, target.cursor() as writer:
        reader.execute(_LAST_NUMBER[source.vendor], [table])
        if (row := reader.fetchone()) and row[0]:
            for statement in _SET_LAST_NUMBER[target.vendor]:
                writer.execute(statement, {"table": table, "last": row[0]})
