"""Keeps bags as objects in the bucket. Older bags on the disk count too, until they are moved."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast
from uuid import UUID

from django.db import transaction

from preservation.catalogue.models import Version
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.storage.bucket import Bucket, BucketOffline, NotInBucket
from preservation.storage.spool import markers
from preservation.storage.spool.on_disk import OnDisk, PreparedBag, file_of

_FOLDER = "packages/"


class BagUnavailable(BucketOffline):
    """The bucket lacks one bag, and this host cannot tell whether it is lost."""

    def __init__(self, version: Version, looked_in: str) -> None:
        super().__init__(
            f"{version} waits in the bucket {version.bucket}, which this host's options do not "
            "name. Nothing is written off. Name it under [bucket] until nothing waits there."
            if version.bucket not in ("", looked_in)
            else f"{version} is not in the bucket just now. If it is on the main host's disk, "
            "`strongroom serve` will move it there."
        )


def key_of(name: str) -> str:
    return f"{_FOLDER}{name}.tar"


class InBucket(OnDisk):
    """The spool's bags in a bucket. It looks on the disk first, so a bag being moved is found."""

    def __init__(self, bucket: Bucket) -> None:
        self._bucket = bucket
        self.place = bucket.address

    def names(self, beginning: str = "") -> set[str]:
        on_disk = super().names(beginning)
        files = (key.removeprefix(_FOLDER) for key in self._bucket.keys(_FOLDER + beginning))
        return on_disk | {f[:-4] for f in files if f.endswith(".tar") and "/" not in f}

    def stamp(self, name: str) -> str | None:
        return super().stamp(name) or self._bucket.tag(key_of(name))

    def address(self, name: str) -> str:
        if file_of(name).exists():
            return super().address(name)
        return f"{key_of(name)}, in the bucket {options().bucket.name},"

    def is_at_hand(self, version: Version) -> bool:
        return version.in_spool and file_of(str(version)).exists()

    def open(self, name: str) -> BinaryIO | None:
        try:
            return super().open(name) or cast(BinaryIO, self._bucket.open(key_of(name)))
        except NotInBucket:
            return None

    @contextmanager
    def pinned(self, run: Run, name: str) -> Iterator[Path | None]:
        with super().pinned(run, name) as here:
            if here:
                yield here
                return
        path = run.scratch / f"{name}.fetched"
        try:
            yield path if self._fetch(run, name, path) else None
        finally:
            path.unlink(missing_ok=True)

    def prepare(self, run: Run, name: str, packed: Path) -> PreparedBag:
        """Upload the bag now, so that the catalogue is never locked while the server works."""

        def put() -> None:
            # Whoever withdraws a bag changes its marker, under the lock that we now hold.
            if not markers.is_provisional(name):
                markers.mark(name, markers.WITHDRAWN)
                raise Unfinished(f"{name} was withdrawn on its way to the bucket. Try again.")

        if self.stamp(name):
            markers.require_marked(name)
        run.step("Sending to the bucket", packed.stat().st_size)
        upload = self._bucket.send(key_of(name), packed, run.advance)
        with transaction.atomic():
            # Whoever replaces us after this finds our upload, and takes it over.
            run.confirm()
            package, _, number = name.partition(".v")
            if Version.objects.filter(package=UUID(package), number=int(number)).exists():
                raise Unfinished(f"{name} was adopted meanwhile. Try again.")
            markers.mark(name, markers.PROVISIONAL)
            markers.mark_awaited(name)
            OnDisk.remove(self, name)  # an attempt that was killed may have left another
        upload.finish(run.advance)
        markers.mark_arrived(name)
        return PreparedBag(name, put)

    def remove(self, name: str) -> None:
        super().remove(name)
        self._bucket.delete(key_of(name))

    def _fetch(self, run: Run, name: str, path: Path) -> bool:
        try:
            self._bucket.get(key_of(name), path, run.advance)
        except NotInBucket:
            return False
        return True
