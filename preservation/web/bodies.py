"""Request bodies, sent with a length or in chunks, which raise an error if they end early.

Django alone reads a chunked body as empty, and one that was cut short as whole.
"""

from typing import IO

from django.conf import settings
from django.http import HttpRequest
from django.utils.deprecation import MiddlewareMixin
from gunicorn.http.errors import ChunkMissingTerminator, ParseException

from preservation.errors import Rejected
from preservation.ingest.uploads import RequestCutShort
from preservation.units import KIB

# Gunicorn drops what it has gathered for a read when a chunked body breaks off.
_CHUNKED_STEP = 64 * KIB


class WholeBodies(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> None:
        meta = request.META
        if coding := meta.get("HTTP_TRANSFER_ENCODING"):
            body = _Body(meta["wsgi.input"], None)
            # The server sets `wsgi.input_terminated` if it decodes the chunks.
            if coding.lower() != "chunked" or not meta.get("wsgi.input_terminated"):
                body.error = Rejected(
                    f"Transfer-Encoding: {coding} cannot be read here. Send a Content-Length."
                )
            # Django and DRF read no body unless this is above 0. `_Body` finds the real end.
            meta["CONTENT_LENGTH"] = "0" if body.is_empty() else "1"
        elif (length := str(meta.get("CONTENT_LENGTH", ""))).isdecimal():
            body = _Body(meta["wsgi.input"], int(length))
        else:
            return
        request._stream = body  # type: ignore[assignment]


class _Body:
    """A request's body. A read returns less than was asked for only at its true end."""

    def __init__(self, source: IO[bytes], length: int | None) -> None:
        self._source = source
        self._left = length
        self._ahead = b""
        self.error: Rejected | None = None

    def is_empty(self) -> bool:
        self._ahead = self._receive(1)
        return not (self._ahead or self.error)

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return self._read_all()
        if not size:
            return b""
        data, self._ahead = bytearray(self._ahead), b""
        while len(data) < size and (more := self._receive(size - len(data))):
            data += more
        if isinstance(self.error, RequestCutShort):
            raise RequestCutShort(arrived=bytes(data))
        if self.error:
            raise self.error
        return bytes(data)

    def close(self) -> None:
        """Do nothing, since the connection belongs to the server."""

    def _read_all(self) -> bytes:
        # Older releases of Django and DRF go by Content-Length alone, or set no limit.
        most = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        if len(data := self.read(most + 1)) > most:
            raise Rejected(f"The request is longer than {most:,} bytes.")
        return data

    def _receive(self, size: int) -> bytes:
        if self.error or self._left == 0:
            return b""
        try:
            data = self._source.read(min(size, self._left or _CHUNKED_STEP))
        except (OSError, ParseException) as error:
            self.error = _explained(error)
            return b""
        if self._left is not None:
            self._left -= len(data)
            if not data:
                self.error = RequestCutShort()
        return data


def _explained(error: Exception) -> Rejected:
    ended_between_chunks = isinstance(error, ChunkMissingTerminator) and error.term in (b"", b"\r")
    if isinstance(error, OSError) or ended_between_chunks:
        return RequestCutShort()
    return Rejected("The request's chunks are malformed, so it was not accepted.")
