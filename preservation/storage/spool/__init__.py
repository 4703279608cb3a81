"""Where packed bags wait for tape: this host's disk, or a bucket that every site can reach."""

from preservation.storage.spool.bags import (
    admit,
    clear_preserved,
    contents,
    form,
    holds,
    opened,
    path_of,
    pinned,
    prepare,
    release,
    remove_package,
    require_their_bucket,
    unrecorded,
    withdraw,
)
from preservation.storage.spool.in_bucket import BagAway
from preservation.storage.spool.space import (
    SpoolFull,
    folder,
    free_disk,
    fullness,
    require_disk,
    require_room,
    room,
    used,
)
from preservation.syncing import sync

__all__ = [
    "BagAway",
    "SpoolFull",
    "admit",
    "clear_preserved",
    "contents",
    "folder",
    "form",
    "free_disk",
    "fullness",
    "holds",
    "opened",
    "path_of",
    "pinned",
    "prepare",
    "release",
    "remove_package",
    "require_disk",
    "require_room",
    "require_their_bucket",
    "room",
    "sync",
    "unrecorded",
    "used",
    "withdraw",
]
