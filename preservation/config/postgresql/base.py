"""Gives PostgreSQL what SQLite has: a write lock, the same columns, and reconnecting.

Services read and then write within `transaction.atomic`, trusting that nobody else writes
meanwhile. One advisory lock, which ends with its transaction, makes that true across hosts.
The frequent writes hold it shared, and lock their own rows: see `catalogue/locks.py`.
"""

import select
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.db.backends.postgresql import base, operations
from django.db.transaction import TransactionManagementError

from preservation.config.database import LONGEST_WAIT

_WRITE_LOCK = int.from_bytes(b"SRwrites")
_WRITES = ("INSERT", "UPDATE", "DELETE")
_SESSION = f"""
    SET default_transaction_isolation = 'read committed';  -- to see what the last writer wrote
    SET lock_timeout = '{LONGEST_WAIT}s';
    -- A host that loses power must not keep the write lock for hours.
    SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = '60s'
"""

# Ranges of paths are compared byte by byte, whatever the database's locale.
_BYTEWISE = 'text COLLATE "C"'
_TEXTS = dict.fromkeys(("CharField", "SlugField", "TextField"), _BYTEWISE)
_SIGNED = ("SmallIntegerField", "IntegerField")
_UNSIGNED = ("PositiveSmallIntegerField", "PositiveIntegerField")


class DatabaseOperations(operations.DatabaseOperations):
    def integer_field_range(self, internal_type: str) -> tuple[int, int]:
        return (0 if internal_type.startswith("Positive") else -(2**63), 2**63 - 1)

    def bulk_insert_sql(self, fields: Any, placeholder_rows: Any) -> str:
        """Leave the collation out of array types, which Django makes by adding [] to a column's."""
        return super().bulk_insert_sql(fields, placeholder_rows).replace(f"{_BYTEWISE}[]", "text[]")


class DatabaseWrapper(base.DatabaseWrapper):
    ops_class = DatabaseOperations
    data_types = {
        **base.DatabaseWrapper.data_types,
        **_TEXTS,
        **dict.fromkeys(_SIGNED + _UNSIGNED, "bigint"),
    }

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self.execute_wrappers.append(self._write_locked)
        self._wants_shared = False
        self._holds_shared = False

    @contextmanager
    def sharing_write_lock(self) -> Iterator[None]:
        """Have a transaction or lone write that begins in this block take the lock shared."""
        before, self._wants_shared = self._wants_shared, True
        try:
            yield
        finally:
            self._wants_shared = before

    def init_connection_state(self) -> None:
        super().init_connection_state()
        self.connection.execute(_SESSION)

    def set_autocommit(self, autocommit: bool, *arguments: Any, **named: Any) -> None:
        """Take the write lock when an outermost atomic block turns autocommit off."""
        super().set_autocommit(autocommit, *arguments, **named)
        if not autocommit:
            try:
                with self.wrap_database_errors:
                    self._take_write_lock()
            except BaseException:
                self.close()  # the block is never entered, so nothing else would roll back
                raise

    def savepoint(self) -> str | None:
        """Refuse to nest an ordinary atomic block in a shared one.

        It would trust a lock that is not held, and two that asked for that lock would deadlock.
        """
        if self.in_atomic_block and self._holds_shared and not self._wants_shared:
            raise TransactionManagementError("A shared transaction can nest only shared ones.")
        return super().savepoint()

    def _take_write_lock(self) -> None:
        self._holds_shared = self._wants_shared
        lock = "pg_advisory_xact_lock_shared" if self._wants_shared else "pg_advisory_xact_lock"
        self.connection.execute(f"SELECT {lock}({_WRITE_LOCK})")

    def _write_locked(self, execute: Callable[..., Any], sql: Any, *rest: Any) -> Any:
        """Take the write lock for a write that is outside any atomic block."""
        if not self.autocommit or not str(sql).lstrip().upper().startswith(_WRITES):
            return execute(sql, *rest)
        with self.wrap_database_errors, self.connection.transaction():
            self._take_write_lock()
            return execute(sql, *rest)

    def close_if_health_check_failed(self) -> None:
        """Close a connection that was lost between transactions, so that a query reconnects."""
        if self.connection is not None and self.autocommit and self._is_lost():
            self.close()

    def _is_lost(self) -> bool:
        if self.connection.closed:
            return True
        # A server that stops says so on each idle connection, so a quiet one needs no test.
        listener = select.poll()
        listener.register(self.connection, select.POLLIN)
        return bool(listener.poll(0)) and not self.is_usable()
