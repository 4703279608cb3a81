"""Lends database connections to a worker's threads, since connecting costs as much as a short job.

A worker has too many threads for each to keep a connection of its own.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, Full, LifoQueue

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.backends.base.base import BaseDatabaseWrapper


class ConnectionPool:
    """Opens as many connections as are wanted at once, and keeps a few of them afterwards."""

    def __init__(self, most_idle: int) -> None:
        self._idle: LifoQueue[BaseDatabaseWrapper] = LifoQueue(most_idle)

    @contextmanager
    def lent(self) -> Iterator[None]:
        """Make one of the connections this thread's own for the block."""
        connections[DEFAULT_DB_ALIAS] = connection = self._take()
        try:
            yield
        finally:
            del connections[DEFAULT_DB_ALIAS]
            self._give_back(connection)

    def close(self) -> None:
        with suppress(Empty):
            while True:
                self._idle.get_nowait().close()

    def _take(self) -> BaseDatabaseWrapper:
        try:
            return self._idle.get_nowait()
        except Empty:
            connection = connections.create_connection(DEFAULT_DB_ALIAS)
            connection.inc_thread_sharing()
            return connection

    def _give_back(self, connection: BaseDatabaseWrapper) -> None:
        connection.close_if_unusable_or_obsolete()
        try:
            self._idle.put_nowait(connection)
        except Full:
            connection.close()
