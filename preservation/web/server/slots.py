"""Limits how many requests run at once, without counting those that wait for their client.

A slot is a database connection. A request holds one while Django works on it, and gives it back
while it reads its body or sends its answer. So no cursor may stay open across those: an answer
that comes from the catalogue is read to its end first (`http/responses.py`).
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from queue import LifoQueue
from typing import IO, Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.backends.base.base import BaseDatabaseWrapper

from preservation.units import KIB

_BATCH = 256 * KIB  # a zip of small files would otherwise queue for a slot at each header


class RequestSlots:
    def __init__(self, count: int) -> None:
        # Last in, first out: a quiet server opens few connections.
        self._free: LifoQueue[BaseDatabaseWrapper] = LifoQueue()
        for _ in range(count):
            connection = connections.create_connection(DEFAULT_DB_ALIAS)
            connection.inc_thread_sharing()
            self._free.put(connection)

    @contextmanager
    def held(self) -> Iterator[None]:
        self._take()
        try:
            yield
        finally:
            self._give_back()

    @contextmanager
    def released(self) -> Iterator[None]:
        """Give the slot back from inside `held`. A transaction keeps its connection."""
        if connections[DEFAULT_DB_ALIAS].in_atomic_block:
            yield
            return
        self._give_back()
        try:
            yield
        finally:
            self._take()

    def _take(self) -> None:
        connections[DEFAULT_DB_ALIAS] = self._free.get()

    def _give_back(self) -> None:
        connection = connections[DEFAULT_DB_ALIAS]
        del connections[DEFAULT_DB_ALIAS]
        self._free.put(connection)


class InSlots:
    """Wraps Django's WSGI application."""

    def __init__(self, application: WSGIApplication, count: int) -> None:
        self._application, self._slots = application, RequestSlots(count)

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        environ["wsgi.input"] = _Input(environ["wsgi.input"], self._slots)
        with self._slots.held():
            answer: Any = self._application(environ, start_response)
            if isinstance(answer, environ["wsgi.file_wrapper"]):  # a static file
                return answer  # type: ignore[no-any-return]
            if answer.streaming:
                return _Stream(answer, self._slots)
            try:
                return list(answer)
            finally:
                answer.close()  # frees an upload's buffer before the client is waited for


class _Input:
    def __init__(self, source: IO[bytes], slots: RequestSlots) -> None:
        self._source, self._slots = source, slots

    def read(self, size: int = -1) -> bytes:
        with self._slots.released():
            return self._source.read(size)

    def readline(self, size: int = -1) -> bytes:
        with self._slots.released():
            return self._source.readline(size)


class _Stream:
    def __init__(self, answer: Any, slots: RequestSlots) -> None:
        self._answer, self._pieces, self._slots = answer, iter(answer), slots

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._next_batch, b"")

    def close(self) -> None:
        with self._slots.held():
            self._answer.close()

    def _next_batch(self) -> bytes:
        batch, size = [], 0
        with self._slots.held():
            while size < _BATCH and (piece := next(self._pieces, None)) is not None:
                batch.append(piece)
                size += len(piece)
        return b"".join(batch)
