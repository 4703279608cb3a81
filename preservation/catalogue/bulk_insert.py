"""Inserts many rows in the fastest way that each database has."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.transaction import TransactionManagementError


def insert_rows(
    database: BaseDatabaseWrapper, table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Insert rows as they come, in a transaction. Producing them must not query `database`."""
    if not database.in_atomic_block:  # these statements bypass the write lock of a lone write
        raise TransactionManagementError("Rows can be inserted in bulk only in a transaction.")
    into = f"{table} ({', '.join(map(database.ops.quote_name, columns))})"
    with database.cursor() as cursor, database.wrap_database_errors:
        if database.vendor == "postgresql":
            # One statement, so the triggers that keep totals run once.
            with cursor.copy(f"COPY {into} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            # Not Django's `executemany`, which keeps every row in memory until the last.
            values = ", ".join("?" * len(columns))
            database.connection.executemany(f"INSERT INTO {into} VALUES ({values})", rows)
