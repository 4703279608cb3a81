"""Uploads a file in parts. The server's list of them is the only record of how far it got."""

import hashlib
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from preservation.storage.bucket import upload_notes
from preservation.storage.bucket.complete_upload import Upload
from preservation.storage.bucket.connection import Connection
from preservation.storage.bucket.digests import content_md5
from preservation.storage.bucket.errors import TooLarge
from preservation.units import GIB, MIB, format_size

LARGEST = 5 * 1024 * GIB
MOST_PARTS = 10_000


def part_size(size: int, least: int) -> int:
    """Return the size of a part. It doubles, so a file packed again is almost surely cut alike."""
    while least * MOST_PARTS < size:
        least *= 2
    return least


def send(server: Connection, key: str, path: Path, advance: Callable[[int], None]) -> Upload:
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size > LARGEST:
            raise TooLarge(
                f"A bucket takes at most {format_size(LARGEST)} in one piece, and this is "
                f"{format_size(size)}. Divide it into smaller deposits."
            )
        upload, there = _begin(server, key)
        step, whole, parts = part_size(size, server.options.part_size), hashlib.sha256(), []
        for number, start in enumerate(range(0, size or 1, step), start=1):
            part = _Part(file.fileno(), start, min(step, size - start))
            md5 = hashlib.md5(usedforsecurity=False)
            while block := part.read(MIB):
                md5.update(block)
                whole.update(block)
            tag = there.get(number, "")
            if tag.strip('"') != md5.hexdigest():
                part.seek(0)
                which = {"UploadId": upload, "PartNumber": number}
                check = content_md5(md5.digest())
                tag = server.ask("upload_part", key, Body=part, ContentMD5=check, **which)["ETag"]
            parts.append({"PartNumber": number, "ETag": tag})
            advance(part.length)
    return Upload(server, key, upload, parts, whole.hexdigest(), size)


def _begin(server: Connection, key: str) -> tuple[str, dict[int, str]]:
    """Return the id of a new or resumed upload, and the tags of its parts, by number."""
    upload_notes.write(server, key)
    begun = sorted(server.uploads_of(key), key=lambda upload: upload["Initiated"])
    if not begun:
        return server.ask("create_multipart_upload", key)["UploadId"], {}
    # With one upload to a key, a holder that was replaced cannot finish its own over ours.
    *others, upload = (each["UploadId"] for each in begun)
    for other in others:
        server.ask("abort_multipart_upload", key, UploadId=other)
    return upload, {part["PartNumber"]: part["ETag"] for part in server.parts(key, upload)}


class _Part(io.RawIOBase):
    """A range of a file, read as a file of its own, so that no part is ever held in memory."""

    def __init__(self, descriptor: int, start: int, length: int) -> None:
        self.length = length
        self._descriptor, self._start, self._at = descriptor, start, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self.length)[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        wanted = memoryview(buffer)[: max(0, self.length - self._at)]
        count = os.preadv(self._descriptor, [wanted], self._start + self._at)
        self._at += count
        return count
