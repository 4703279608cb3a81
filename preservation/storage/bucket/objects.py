"""Stores, fetches, lists and deletes the bucket's objects."""

import tempfile
import uuid
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from preservation.config.current import options
from preservation.config.options import BucketOptions
from preservation.storage.bucket import download
from preservation.storage.bucket.connection import SUFFIX, Connection
from preservation.storage.bucket.upload import (
    Upload,
    ignore_progress,
    noted_before,
    remove_note,
    send,
)

Advance = Callable[[int], None]
ABANDONED_AFTER = timedelta(days=7)
# Only these prefixes are cleaned up, as the bucket may have other users.
_OURS = ("packages/", "readouts/", "probes/")


class Bucket:
    """The configured bucket. Any method may raise `BucketOffline`."""

    def __init__(self, options: BucketOptions) -> None:
        self._server = Connection(options)
        parts = (options.endpoint, options.name, options.prefix)
        self.address = "/".join(filter(None, (part.strip("/") for part in parts)))

    def put(self, key: str, path: Path, advance: Advance = ignore_progress) -> None:
        """Store a file and check that it is there. It resumes what an earlier attempt sent."""
        self.send(key, path, advance).finish(advance)

    def send(self, key: str, path: Path, advance: Advance = ignore_progress) -> Upload:
        """Upload a file's parts. This is the first half of `put`, and changes no object."""
        return send(self._server, key, path, advance)

    def get(self, key: str, path: Path, advance: Advance = ignore_progress) -> None:
        """Fetch an object, resuming any earlier attempt. The file appears once it is verified."""
        # Done here, since a site's own host has no scheduler to do it.
        download.discard_old_partials(datetime.now(UTC) - ABANDONED_AFTER)
        download.receive(self._server, key, path, advance)

    def open(self, key: str) -> download.ObjectFile:
        return download.ObjectFile(self._server, key)

    def exists(self, key: str) -> bool:
        return self.tag(key) is not None

    def tag(self, key: str) -> str | None:
        """Return the object's ETag, which changes with its content, or None if it is not there."""
        return str(found["ETag"]) if (found := download.find_object(self._server, key)) else None

    def delete(self, key: str) -> None:
        """Delete an object, if it exists."""
        download.discard_partials(key)
        self._server.ask("delete_object", key)
        self._server.ask("delete_object", key + SUFFIX)

    def keys(self, prefix: str) -> list[str]:
        found = (each["Key"] for each in self._server.objects(prefix))
        return [key for key in found if not key.endswith(SUFFIX)]

    def probe(self) -> None:
        """Write, read and delete a small object, by the requests that real work makes."""
        key = f"probes/{uuid.uuid4()}"
        with tempfile.TemporaryDirectory() as folder:
            sent = Path(folder, "sent")
            sent.write_text(key)
            self.put(key, sent)
            try:
                self.get(key, Path(folder, "received"))
            finally:
                self.delete(key)

    def remove_abandoned(self, age: timedelta = ABANDONED_AFTER) -> None:
        """Remove what abandoned transfers left behind, on this host and on the server."""
        before = datetime.now(UTC) - age
        download.discard_old_partials(before)
        for prefix in _OURS:
            self._abort_uploads(prefix, before)
            for key in noted_before(self._server, before, prefix):
                self._abort_uploads(key, before)
                if not self._server.uploads_of(key):
                    remove_note(self._server, key)
            written = {each["Key"]: each["LastModified"] for each in self._server.objects(prefix)}
            for key, at in written.items():
                orphan = key.endswith(SUFFIX) and key.removesuffix(SUFFIX) not in written
                if at < before and (orphan or prefix == "probes/"):
                    self._server.ask("delete_object", key)

    sweep = remove_abandoned  # its name in 1.0.0

    def _abort_uploads(self, prefix: str, before: datetime) -> None:
        for upload in list(self._server.uploads(prefix)):
            key, number = upload["Key"], upload["UploadId"]
            if upload["Initiated"] < before and all(
                part["LastModified"] < before for part in self._server.parts(key, number)
            ):
                self._server.ask("abort_multipart_upload", key, UploadId=number)


def configured_bucket() -> Bucket | None:
    return Bucket(options().bucket) if options().bucket.name else None
