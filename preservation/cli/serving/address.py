"""Where the web server listens."""

import errno
import re
import socket
from dataclasses import dataclass

from preservation.errors import Unfinished, WrongUsage

_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_TIMEOUT = 0.5  # seconds


@dataclass(frozen=True)
class Address:
    """The host and port on which the web server listens."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        match = re.fullmatch(r"(?:\[([\w:.%]+)\]|([\w.-]+)):(\d{1,5})", text, re.ASCII)
        if not match or int(match[3]) > 65535:
            raise WrongUsage(f"{text!r} is not an address. Write HOST:PORT, like 127.0.0.1:8000.")
        return cls(match[1] or match[2], int(match[3]))

    @property
    def is_wildcard(self) -> bool:
        return self.host in _LOOPBACK_FOR

    @property
    def url_host(self) -> str:
        return f"[{self._reachable}]" if ":" in self.host else self._reachable

    @property
    def url(self) -> str:
        return f"http://{self.url_host}:{self.port}/"

    @property
    def _reachable(self) -> str:
        return _LOOPBACK_FOR.get(self.host, self.host)

    def listen(self) -> socket.socket:
        """Bind the port before anything starts, so that it stays ours while the server restarts."""
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server((self.host, self.port), family=family)
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise Unfinished(
                    f"Port {self.port} is already in use. Stop what uses it, "
                    "or choose another with --bind HOST:PORT."
                ) from error
            raise WrongUsage(f"Cannot listen on {self.host}: {error.strerror}.") from error

    def answers(self) -> bool:
        """Return whether the web server replies within a moment."""
        try:
            with socket.create_connection((self._reachable, self.port), _TIMEOUT) as connection:
                connection.sendall(b"GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n")
                return bool(connection.recv(1024))
        except OSError:
            return False
