"""Parses the headers of the tus 1.0 upload protocol, and gives errors the statuses that it asks."""

import base64
import re
from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.utils.http import http_date
from rest_framework.authentication import SessionAuthentication
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.api.errors import Refusal
from preservation.api.permissions import BearerToken
from preservation.api.views import RowsView
from preservation.catalogue.models import ResumableUpload
from preservation.errors import Rejected
from preservation.ingest.resumable_uploads import (
    UploadChecksum,
    UploadGone,
    UploadTooLong,
    WrongChecksum,
    WrongOffset,
)
from preservation.ingest.uploads import RequestCutShort
from preservation.units import MIB

VERSION = "1.0.0"
MEDIA_TYPE = "application/offset+octet-stream"
ALGORITHMS = ("sha1", "sha256", "sha512", "md5")
CAPABILITY_HEADERS = {
    "Tus-Version": VERSION,
    "Tus-Extension": "creation,checksum,termination,expiration",
    "Tus-Checksum-Algorithm": ",".join(ALGORITHMS),
}


class TusView(RowsView[ResumableUpload]):
    """Adds the protocol's headers and error statuses to a route."""

    # The Deposit page calls with its session, and DRF then asks for the CSRF token.
    authentication_classes = [BearerToken, SessionAuthentication]

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if override := request.headers.get("X-HTTP-Method-Override"):
            request.method = override.upper()
        response = super().dispatch(request, *args, **kwargs)
        response["Tus-Resumable"] = response["Tus-Version"] = VERSION
        response["Cache-Control"] = "no-store"
        if response.status_code == 460:
            response.reason_phrase = "Checksum Mismatch"
        return response

    def handle_exception(self, exc: Exception) -> Response:
        match exc:
            case WrongOffset():
                exc = Refusal(409, "conflict", str(exc))
            case WrongChecksum():
                exc = Refusal(460, "checksum_mismatch", str(exc))
            case UploadTooLong():
                exc = Refusal(413, "too_large", str(exc))
            case UploadGone():
                exc = NotFound(str(exc))
        return super().handle_exception(exc)


def require_version(request: Request) -> None:
    if request.headers.get("Tus-Resumable") != VERSION:
        raise Refusal(412, "unsupported_version", f"Send the header Tus-Resumable: {VERSION}.")


def progress_headers(upload: ResumableUpload) -> dict[str, str]:
    headers = {
        "Upload-Offset": str(upload.offset),
        "Upload-Length": str(upload.length),
        "Upload-Expires": http_date(upload.expires_at.timestamp()),
    }
    return headers | ({"Deposit-Id": str(upload.deposit_id)} if upload.deposit_id else {})


def parse_number(name: str, text: str | None, digits: int = 18) -> int:
    if not text or not re.fullmatch(f"[0-9]{{1,{digits}}}", text):
        raise Rejected(f"{name} must be a whole number of at most {digits} digits.")
    return int(text)


def parse_metadata(header: str) -> dict[str, str]:
    """Parse Upload-Metadata. Bytes that are not UTF-8 are kept as surrogates, as in file names."""
    if not (header.isascii() and header.isprintable()):
        raise Rejected("Upload-Metadata must be ASCII, with its values in Base64.")
    found: dict[str, str] = {}
    for pair in header.split(",") if header else ():
        key, _, value = pair.strip().partition(" ")
        if not key:
            raise Rejected("Each key of Upload-Metadata must have a name.")
        if key in found:
            raise Rejected(f"Upload-Metadata has the key `{key}` twice. Each may come only once.")
        found[key] = _decoded(f"Upload-Metadata's {key}", value).decode(errors="surrogateescape")
    return found


def parse_checksum(header: str | None) -> UploadChecksum | None:
    if header is None:
        return None
    algorithm, _, digest = header.partition(" ")
    if algorithm not in ALGORITHMS:
        raise Rejected(f"Upload-Checksum must use one of {', '.join(ALGORITHMS)}.")
    return UploadChecksum(algorithm, _decoded("Upload-Checksum", digest))


def body_blocks(request: Request) -> Iterator[bytes]:
    """Yield as much of the body as arrives. Then raise `RequestCutShort` if more was due."""
    try:
        while block := request.read(MIB):
            yield block
    except RequestCutShort as error:
        yield error.arrived
        raise


def _decoded(name: str, text: str) -> bytes:
    try:
        return base64.b64decode(text, validate=True)
    except ValueError:
        raise Rejected(f"{name} is not Base64.") from None
