"""Lets the frequent writes run side by side on PostgreSQL. SQLite always has one writer.

`transaction.atomic` and a lone write exclude every other writer. The functions here exclude those
too, but not each other, so their callers must lock whatever they read and then rely on.
"""

import hashlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

from django.db import connection, transaction
from django.db.models import QuerySet


@contextmanager
def shared_transaction() -> Iterator[None]:
    """Begin an atomic block beside other shared ones. Within an ordinary one, it is ordinary."""
    with ExitStack() as block:
        with _sharing():
            block.enter_context(transaction.atomic())
        yield


def shared_update(rows: QuerySet[Any], **changes: Any) -> int:
    """Update rows beside other shared writes. A row that had to be waited for is matched again."""
    with _sharing():
        return rows.update(**changes)


def delete_if_any(rows: QuerySet[Any]) -> None:
    """Delete rows, for a periodic task. Finding none, it does not make every writer wait."""
    if rows.exists():
        rows.delete()


def lock_name(name: str) -> None:
    """Make other transactions wait at this name until this one ends. It is for what has no row."""
    if connection.vendor == "postgresql":
        key = int.from_bytes(hashlib.sha256(ascii(name).encode()).digest()[:8], signed=True)
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [key])


def _sharing() -> AbstractContextManager[None]:
    return getattr(connection, "sharing_write_lock", nullcontext)()
