"""Sends a download as an HTTP attachment that can be resumed (RFC 9110, section 14)."""

import re
from collections.abc import Iterator
from urllib.parse import quote

from django.http import HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.cache import get_conditional_response

from preservation.access.downloads import Download
from preservation.access.zip_and_tar import read_range
from preservation.units import MIB

_ONE_RANGE = re.compile(r"bytes=([0-9]{0,30})-([0-9]{0,30})", re.IGNORECASE)
_NOT_PLAIN = re.compile(r"[^A-Za-z0-9 ._()+-]")


def attachment(request: HttpRequest, download: Download) -> HttpResponseBase:
    etag = f'"{download.tag}"'
    if conditional := get_conditional_response(request, etag=etag):
        conditional["ETag"] = etag
        return conditional
    with download.guard():
        size = sum(map(len, download.parts()))
    unchanged = request.headers.get("If-Range", etag) == etag
    asked = _span(request.headers.get("Range", ""), size) if unchanged else None
    if asked is not None and not asked:
        return HttpResponse(status=416, headers={"Content-Range": f"bytes */{size}"})
    span = asked or range(size)
    response = StreamingHttpResponse(
        () if request.method == "HEAD" else _start_body(download, span),
        content_type=download.media_type,
        headers={
            "Accept-Ranges": "bytes",
            "Content-Disposition": _disposition(download.name),
            "Content-Length": len(span),
            "ETag": etag,
            "X-Content-Type-Options": "nosniff",
        },
    )
    if asked:
        response.status_code = 206
        response["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{size}"
    return response


def _start_body(download: Download, span: range) -> Iterator[bytes]:
    """Return the body, having read its start now, while a fault can still be sent as an error.

    A later fault is raised to the server, which closes the connection short of Content-Length.
    """
    blocks, start = read_range(download.parts(), span), bytearray()
    with download.guard():
        while len(start) < MIB and (block := next(blocks, None)) is not None:
            start += block

    def body() -> Iterator[bytes]:
        yield bytes(start)
        with download.guard():
            yield from blocks

    return body()


def _span(header: str, size: int) -> range | None:
    """Parse a Range header. It is empty if past the end, and None if ignored, as a list is."""
    if not (match := _ONE_RANGE.fullmatch(header.strip())):
        return None
    first, last = match.groups()
    if not first:
        return range(max(0, size - int(last)), size) if last and size else None
    if last and int(last) < int(first):
        return None
    return range(int(first), min(size, int(last) + 1) if last else size)


def _disposition(name: str) -> str:
    """Return the header: a plain name for clients such as curl, and the true one by RFC 8187."""
    plain = _NOT_PLAIN.sub("_", name)
    exact = "" if plain == name else f"; filename*=UTF-8''{quote(name, safe='')}"
    return f'attachment; filename="{plain}"{exact}'
