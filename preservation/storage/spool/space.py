"""Finds the spool's folders on this host, and measures how much room there is."""

import shutil
from pathlib import Path

from django.db.models import Count, Q, Sum

from preservation.catalogue.models import PackageState, Version
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.jobs import spool_mount
from preservation.storage.bucket import BucketOffline
from preservation.storage.spool import cache
from preservation.units import format_size


class SpoolFull(Unfinished):
    """The spool, or its disk, has too little room."""

    def __init__(self, needed: int, room: int) -> None:
        super().__init__(
            f"The spool is full: {format_size(needed)} is needed and {format_size(room)} is free. "
            "Run `strongroom flush`, or give the spool more room, and try again."
        )


class SpoolOffline(BucketOffline):
    """The spool's disk is not mounted. As with its bucket, that says nothing of what it holds."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"The spool is offline: {cause}. Nothing in it is written off. Mount its disk and "
            "try again. If it is gone for good, run `strongroom spool replace`."
        )


def require_online() -> None:
    if cause := spool_mount.why_offline():
        raise SpoolOffline(cause)


def folder(name: str) -> Path:
    """Return a folder in the spool, made if need be. Raises `SpoolOffline`."""
    require_online()
    path = spool_mount.root() / name
    path.mkdir(exist_ok=True)
    return path


def working_folder(name: str) -> Path:
    """Return a folder for files that can be made again. There is one even with no spool."""
    path = spool_mount.working_root() / name
    path.mkdir(parents=True, exist_ok=True)
    return path


def used() -> int:
    """Return the size of the bags that wait. One that was lost with an old spool takes no room."""
    waiting, lost = Version.objects.filter(in_spool=True), Q(package__state=PackageState.LOST)
    totals = waiting.aggregate(bytes=Sum("size", default=0), lost=Count("pk", filter=lost))
    doubtful = waiting.filter(lost, bucket="") if totals["lost"] else ()
    gone = (v for v in doubtful if not (spool_mount.root() / "packages" / f"{v}.tar").exists())
    return int(totals["bytes"]) - sum(version.size for version in gone)


def free_disk() -> int:
    """Return the free bytes on the disk that takes working files: the spool's, if it is online."""
    return max(0, shutil.disk_usage(working_folder("packages")).free - options().spool.keep_free)


def room(taken: int = 0) -> int:
    """Return the bytes that a deposit may have, of which `taken` are on the disk already."""
    if not spool_mount.is_online():
        return 0
    limit, disk = options().spool.limit, free_disk() + taken
    return max(0, min(disk, limit - used())) if limit else disk


def fullness() -> float:
    """Return the share of the spool that is taken. Only the spool's limit can fill a bucket."""
    held, limit = used(), options().spool.limit
    if options().bucket.name:
        return held / limit if limit else 0
    if not spool_mount.is_online():
        return 0
    return held / whole if (whole := held + room()) else 1


def require_disk(needed: int) -> None:
    """Require room on the disk, whatever the spool's limit: deposits must not hold up repairs."""
    cache.make_room(needed)
    if needed > (free := free_disk()):
        raise SpoolFull(needed, free)


def require_room(needed: int) -> None:
    require_online()
    cache.make_room(needed)
    if needed > (free := room()):
        raise SpoolFull(needed, free)
