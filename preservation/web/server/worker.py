"""Gunicorn's threaded worker, with a thread for each connection and a timeout on each wait.

`worker_connections` is how many clients a process takes. `threads` is how many of their requests
run at once, and so how many database connections it opens.
"""

import logging
import os
import resource
import select
import socket
import struct
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from gunicorn.util import close_graceful
from gunicorn.workers.gthread import ThreadWorker

from preservation.config.current import options
from preservation.web.server.slots import InSlots

log = logging.getLogger(__name__)

_RESET_ON_CLOSE = struct.pack("ii", 1, 0)
_HEADER_TIME = 30.0  # seconds, for all of a request's headers
_FILES_EACH = 4  # a download's socket, file, digests and listing
_OTHER_FILES = 128


class ClientSocket(socket.socket):
    """A client's socket, with `patience` as the longest wait for a byte in either direction."""

    def __init__(self, accepted: socket.socket, patience: float) -> None:
        super().__init__(fileno=accepted.detach())
        self.patience = patience
        self.deadline: float | None = None  # by `time.monotonic`, for all reads together
        self.ended = False

    def setblocking(self, flag: bool, /) -> None:
        # Gunicorn calls this on a socket that is closed already, and would count it closed twice.
        if self.fileno() >= 0:
            self.settimeout(self.patience if flag else 0)

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        """Read. A timeout or a reset is the end, since gunicorn drops its buffer on errors."""
        if self.ended or (self.deadline and not self._ready(select.POLLIN, self.deadline)):
            data = b""
        else:
            try:
                data = super().recv(size, flags)
            except (TimeoutError, ConnectionError):
                data = b""
        self.ended = not data
        return data

    def sendall(self, data: Any, flags: int = 0, /) -> None:
        """Send with a timeout for each part. One for the whole call would cut off downloads."""
        rest, deadline = memoryview(data), time.monotonic() + self.patience
        while rest:
            try:
                # Unlike `send`, this does not wait for a third of the kernel's buffer to be free.
                rest = rest[os.write(self.fileno(), rest) :]
                deadline = time.monotonic() + self.patience
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    self.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
                    self.ended = True
                    raise TimeoutError("The client has stopped reading.") from None
                self._ready(select.POLLOUT, deadline)

    def _ready(self, event: int, deadline: float) -> bool:
        poll, left = select.poll(), deadline - time.monotonic()
        poll.register(self, event)
        return left > 0 and bool(poll.poll(left * 1000))


class Worker(ThreadWorker):  # type: ignore[misc]
    wsgi: Any
    worker_connections: int

    def init_process(self) -> None:
        allowed = _allow_open_files(self.worker_connections * _FILES_EACH + _OTHER_FILES)
        if (most := max(1, (allowed - _OTHER_FILES) // _FILES_EACH)) < self.worker_connections:
            log.warning("Only %d files may be open, so a process takes %d clients.", allowed, most)
            self.worker_connections = most
        super().init_process()

    def load_wsgi(self) -> None:
        super().load_wsgi()
        self.wsgi = InSlots(self.wsgi, self.cfg.threads)

    def get_thread_pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.worker_connections)  # it starts threads as they are needed

    def handle(self, conn: Any) -> Any:
        """Serve a connection's next request. Return something true to keep the connection."""
        if self.cfg.is_ssl:  # gunicorn puts a socket of its own in place of ours
            return super().handle(conn)
        if type(conn.sock) is socket.socket:
            conn.sock = ClientSocket(conn.sock, options().web.client_timeout.total_seconds())
        conn.sock.deadline = time.monotonic() + min(_HEADER_TIME, conn.sock.patience)
        keep = super().handle(conn)
        if keep and not conn.sock.ended:
            return keep
        # Closing waits up to two seconds for the client. Gunicorn would do that in the thread
        # that accepts connections. Reading on meanwhile lets a refused uploader get the reason.
        conn.sock.deadline = None
        close_graceful(conn.sock, max_drain=sys.maxsize)
        return False

    def handle_request(self, req: Any, conn: Any) -> Any:
        if isinstance(conn.sock, ClientSocket):
            conn.sock.deadline = None
        try:
            return super().handle_request(req, conn)
        except TimeoutError as error:
            log.warning("The answer to %s %s was broken off. %s", req.method, req.path, error)
            return False


def _allow_open_files(wanted: int) -> int:
    """Raise this process's limit, which is often 1,024, towards `wanted`. Return the new one."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    soft = max(soft, min(wanted, hard))
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    return soft
