"""A client of clamd, ClamAV's daemon. Content is streamed to it, so it needs no access to files."""

import socket
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from preservation.units import KIB

_LONGEST_REPLY = 4 * KIB
# clamd reports these as it reports viruses, but they mean that it could not scan the content.
_BLIND = {"Heuristics.Limits.Exceeded": "over clamd's limits", "Heuristics.Encrypted": "encrypted"}


class NotScanned(Exception):
    """This content could not be scanned. Other content may still be."""


class Unscannable(NotScanned):
    """This content could not be scanned, and sending it again would not help."""


class ClamdUnreachable(NotScanned):
    """clamd is not there, or does not answer."""


@dataclass(frozen=True)
class Clamd:
    address: Path | tuple[str, int]
    timeout: float  # seconds of silence

    def version(self) -> str:
        """Return the engine's version, and the number and date of its official signatures."""
        with self._connection() as connection:
            connection.sendall(b"zVERSION\0")
            return _reply(connection)

    def scan(self, content: Iterable[bytes]) -> str | None:
        """Return the signature that matched, or None if the content is clean."""
        sent = False
        with self._connection() as connection:
            with suppress(ConnectionError):  # it hangs up at its limit, having said why
                connection.sendall(b"zINSTREAM\0")
                for chunk in filter(None, content):
                    connection.sendall(len(chunk).to_bytes(4) + chunk)
                connection.sendall(bytes(4))
                sent = True
            reply = _reply(connection)
        if sent and reply == "stream: OK":
            return None
        if reply.endswith(" FOUND"):
            signature = reply.removeprefix("stream: ").removesuffix(" FOUND")
            for prefix, cause in _BLIND.items():
                if signature.startswith(prefix):
                    raise Unscannable(f"{cause} ({signature})")
            return signature
        if "size limit exceeded" in reply:
            raise Unscannable("over clamd's StreamMaxLength")
        raise NotScanned(f"clamd answered {reply!r}")

    @contextmanager
    def _connection(self) -> Iterator[socket.socket]:
        try:
            connection = self._connect()
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise ClamdUnreachable(f"clamd cannot be reached ({cause})") from error
        with connection:
            try:
                yield connection
            except TimeoutError as error:
                raise ClamdUnreachable(f"clamd was silent for {self.timeout:g} s") from error
            except OSError as error:
                raise NotScanned(f"the scan was cut off ({error.strerror})") from error

    def _connect(self) -> socket.socket:
        if isinstance(self.address, tuple):
            return socket.create_connection(self.address, self.timeout)
        connection = socket.socket(socket.AF_UNIX)
        try:
            connection.settimeout(self.timeout)
            connection.connect(str(self.address))
        except OSError:
            connection.close()
            raise
        return connection


def _reply(connection: socket.socket) -> str:
    reply = b""
    while b"\0" not in reply:
        if len(reply) > _LONGEST_REPLY or not (more := connection.recv(_LONGEST_REPLY)):
            raise NotScanned("the scan was cut off")
        reply += more
    return reply.partition(b"\0")[0].decode(errors="replace").strip()
