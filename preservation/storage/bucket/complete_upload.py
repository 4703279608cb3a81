"""Joins an upload's parts into an object, and checks that it is there before anyone relies on it.

The answer to CompleteMultipartUpload proves little. A server may copy the parts for minutes, and
boto3 repeats the request after a silence. Some servers answer the repeat with success while they
still copy, and others with NoSuchUpload although all went well.
"""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from preservation.storage.bucket import upload_notes
from preservation.storage.bucket.connection import Connection
from preservation.storage.bucket.digests import read_digest, write_digest
from preservation.storage.bucket.errors import (
    ArrivedDamaged,
    BucketOffline,
    NotInBucket,
    RequestRefused,
)
from preservation.storage.bucket.object_file import ObjectFile
from preservation.units import MIB

SLOWEST_COPY = 10 * MIB  # bytes a second, at which a server is waited for
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 5.0  # seconds


def ignore_progress(count: int) -> None:
    """Do nothing. It is the `advance` of a transfer whose progress nobody follows."""


@dataclass(frozen=True)
class Upload:
    """A file whose parts are all on the server. It is not an object until `finish`."""

    server: Connection
    key: str
    id: str
    parts: list[dict[str, Any]]
    sha256: str
    size: int | None = None

    def finish(self, advance: Callable[[int], None] = ignore_progress) -> None:
        """Return once the bucket shows the object. That can be slow, so hold no lock meanwhile.

        The server refuses if anyone has changed a part since it was sent.
        """
        write_digest(self.server, self.key, self.sha256)
        tag, cause = "", "The server reported success, and may still be copying it."
        try:
            tag = self.server.ask(
                "complete_multipart_upload",
                self.key,
                UploadId=self.id,
                MultipartUpload={"Parts": self.parts},
            ).get("ETag", "")
        except RequestRefused:
            raise
        except BucketOffline as error:
            cause = str(error)
        if not self._appears(tag, advance):
            raise BucketOffline(f"{self.key} has not appeared in the bucket. {cause}")
        if read_digest(self.server, self.key) != self.sha256:
            raise ArrivedDamaged(f"The bucket did not keep the SHA-256 of {self.key}.")
        upload_notes.remove(self.server, self.key)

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
        except NotInBucket:
            return False
        return is_ours[tag]

    def _usual_tag(self) -> str:
        """Return the ETag that most servers give: the MD5 of the parts' MD5s, and their number."""
        try:
            joined = bytes.fromhex("".join(part["ETag"].strip('"') for part in self.parts))
        except ValueError:
            return ""
        return f"{hashlib.md5(joined, usedforsecurity=False).hexdigest()}-{len(self.parts)}"
