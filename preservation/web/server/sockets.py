"""A client's socket, which gives up on a client that has gone quiet."""

import os
import select
import socket
import struct
import time
from typing import Any

_RESET_ON_CLOSE = struct.pack("ii", 1, 0)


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
