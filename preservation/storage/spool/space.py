"""The spool's folders on this host, and how much room there is."""

import shutil
from pathlib import Path

from django.db.models import Sum

from preservation.catalogue.models import Version
from preservation.config.current import in_home, options
from preservation.errors import Unfinished
from preservation.storage import cache
from preservation.units import format_size


class SpoolFull(Unfinished):
    def __init__(self, needed: int, room: int) -> None:
        super().__init__(
            f"The spool is full: {format_size(needed)} is needed and {format_size(room)} is free. "
            "Run `strongroom flush`, or give the spool more room, and try again."
        )


def folder(name: str) -> Path:
    path = in_home(options().spool.path) / name
    path.mkdir(parents=True, exist_ok=True)
    return path


def used() -> int:
    return Version.objects.filter(in_spool=True).aggregate(size=Sum("size"))["size"] or 0


def free_disk() -> int:
    return max(0, shutil.disk_usage(folder("packages")).free - options().spool.keep_free)


def room(taken: int = 0) -> int:
    """For a deposit, of which `taken` bytes are on the disk already."""
    limit, disk = options().spool.limit, free_disk() + taken
    return max(0, min(disk, limit - used())) if limit else disk


def fullness() -> float:
    """The share of the spool that is taken. Only its limit can fill a bucket."""
    held, limit = used(), options().spool.limit
    if options().bucket.name:
        return held / limit if limit else 0
    return held / whole if (whole := held + room()) else 1


def require_disk(needed: int) -> None:
    """For repairs, which a spool full of deposits must not hold up while the disk has room."""
    cache.give_way(needed)
    if needed > (free := free_disk()):
        raise SpoolFull(needed, free)


def require_room(needed: int) -> None:
    cache.give_way(needed)
    if needed > (free := room()):
        raise SpoolFull(needed, free)
