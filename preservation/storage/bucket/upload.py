"""Uploads a file in parts. The server's list of them is the only record of how far it got.

The answer to CompleteMultipartUpload proves little, so the object is then looked for. A server may
copy the parts for minutes, and boto3 repeats the request after a silence. Some servers answer the
repeat with success while they still copy, and others with NoSuchUpload although all went well.
"""

import hashlib
import io
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from preservation.storage.bucket import connection
from preservation.storage.bucket.download import ObjectFile
from preservation.units import GIB, MIB, format_size

# An empty object, `uploads/KEY`, notes that the key may have an unfinished upload. MinIO lists
# uploads only for a whole key, not for a prefix, so a clean-up must know the keys.
_NOTES = "uploads/"

SLOWEST_COPY = 10 * MIB  # bytes a second, at which a server is waited for
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 5.0  # seconds

LARGEST = 5 * 1024 * GIB
MOST_PARTS = 10_000


def ignore_progress(count: int) -> None:
    """Do nothing. It is the `advance` of a transfer whose progress nobody follows."""


@dataclass(frozen=True)
class Upload:
    """A file whose parts are all on the server. It is not an object until `finish`."""

    server: connection.Connection
    key: str
    id: str
    parts: list[dict[str, Any]]
    sha256: str
    size: int | None = None

    def finish(self, advance: Callable[[int], None] = ignore_progress) -> None:
        """Return once the bucket shows the object. That can be slow, so hold no lock meanwhile.

        The server refuses if anyone has changed a part since it was sent.
        """
        connection.write_digest(self.server, self.key, self.sha256)
        tag, cause = "", "The server reported success, and may still be copying it."
        try:
            tag = self.server.ask(
                "complete_multipart_upload",
                self.key,
                UploadId=self.id,
                MultipartUpload={"Parts": self.parts},
            ).get("ETag", "")
        except connection.RequestRefused:
            raise
        except connection.BucketOffline as error:
            cause = str(error)
        if not self._appears(tag, advance):
            raise connection.BucketOffline(f"{self.key} has not appeared in the bucket. {cause}")
        if connection.read_digest(self.server, self.key) != self.sha256:
            raise connection.ArrivedDamaged(f"The bucket did not keep the SHA-256 of {self.key}.")
        remove_note(self.server, self.key)

    def _appears(self, tag: str, advance: Callable[[int], None]) -> bool:
        options, pause = self.server.options, _FIRST_PAUSE
        patience = options.timeout.total_seconds() + (self.size or 0) / SLOWEST_COPY
        deadline = time.monotonic() + patience
        # An earlier attempt may have left an object of the same key and size.
        is_ours = dict.fromkeys((tag.strip('"'), self._usual_tag()), True)
        while not self._is_there(is_ours, advance):
            if time.monotonic() > deadline:
                return False
            advance(0)
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
        return True

    def _is_there(self, is_ours: dict[str, bool], advance: Callable[[int], None]) -> bool:
        """Return whether the object is this upload. One with an ETag new to `is_ours` is hashed."""
        try:
            found = ObjectFile(self.server, self.key)
            if self.size not in (None, found.size):
                return False
            if (tag := found.tag.strip('"')) not in is_ours:
                whole = hashlib.sha256()
                while block := found.read(MIB):
                    whole.update(block)
                    advance(0)
                is_ours[tag] = whole.hexdigest() == self.sha256
        except connection.NotInBucket:
            return False
        return is_ours[tag]

    def _usual_tag(self) -> str:
        """Return the ETag that most servers give: the MD5 of the parts' MD5s, and their number."""
        try:
            joined = bytes.fromhex("".join(part["ETag"].strip('"') for part in self.parts))
        except ValueError:
            return ""
        return f"{hashlib.md5(joined, usedforsecurity=False).hexdigest()}-{len(self.parts)}"


def part_size(size: int, least: int) -> int:
    """Return the size of a part. It doubles, so a file packed again is almost surely cut alike."""
    while least * MOST_PARTS < size:
        least *= 2
    return least


def send(
    server: connection.Connection, key: str, path: Path, advance: Callable[[int], None]
) -> Upload:
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size > LARGEST:
            raise connection.TooLarge(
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
                check = connection.content_md5(md5.digest())
                tag = server.ask("upload_part", key, Body=part, ContentMD5=check, **which)["ETag"]
            parts.append({"PartNumber": number, "ETag": tag})
            advance(part.length)
    return Upload(server, key, upload, parts, whole.hexdigest(), size)


def _begin(server: connection.Connection, key: str) -> tuple[str, dict[int, str]]:
    """Return the id of a new or resumed upload, and the tags of its parts, by number."""
    server.ask("put_object", _NOTES + key, Body=b"")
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


def remove_note(server: connection.Connection, key: str) -> None:
    server.ask("delete_object", _NOTES + key)


def noted_before(server: connection.Connection, before: datetime, prefix: str) -> list[str]:
    """Return the keys under `prefix` whose upload was last begun or resumed before that time."""
    notes = server.objects(_NOTES + prefix)
    return [note["Key"].removeprefix(_NOTES) for note in notes if note["LastModified"] < before]
