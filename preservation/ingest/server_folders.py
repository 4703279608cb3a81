"""Reads the server's folders from which deposits can be made. Nothing in them is ever changed."""

import os
import stat
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from preservation.catalogue.models import Deposit, Family, ServerFolder, Site
from preservation.config.current import home, in_home, options
from preservation.errors import Rejected
from preservation.ingest.deposit_states import INGEST
from preservation.ingest.locations import from_stored_path, to_stored_path
from preservation.jobs.queue import submit
from preservation.packages.confinement import contents
from preservation.packages.disk import unreadable
from preservation.packages.paths import decode_path, encode_path
from preservation.packages.sources import BadFile, shown
from preservation.storage.backends import backend_of

ItemKind = Literal["folder", "file", "link", "other"]
ITEM_KINDS: dict[int, ItemKind] = {
    stat.S_IFDIR: "folder",
    stat.S_IFREG: "file",
    stat.S_IFLNK: "link",
}
_LAST_SECOND = 253_402_300_799  # of the year 9999; a file's date can be anything


@dataclass(frozen=True)
class FolderItem:
    """A file, folder or link within a server folder."""

    name: str
    path: str  # encoded, from the server folder
    kind: ItemKind
    size: int | None  # files only
    modified_at: datetime


def folder_named(name: str) -> ServerFolder:
    tidy = unicodedata.normalize("NFC", name).strip()
    if folder := ServerFolder.objects.filter(name=tidy).first():
        return folder
    raise Rejected(f"There is no server folder {name}. `strongroom folder list` names them.")


def browse(folder: ServerFolder, below: str = "") -> list[FolderItem]:
    """Return the items at a path in a server folder: folders first, then by name."""
    items = [
        FolderItem(
            shown(name),
            f"{below}/{encode_path(name)}".removeprefix("/"),
            ITEM_KINDS.get(stat.S_IFMT(found.st_mode), "other"),
            found.st_size if stat.S_ISREG(found.st_mode) else None,
            datetime.fromtimestamp(min(max(found.st_mtime, 0), _LAST_SECOND), UTC),
        )
        for name, found in stat_items(folder, below).items()
    ]
    return sorted(items, key=lambda item: (item.kind != "folder", item.name.casefold(), item.path))


def stat_items(folder: ServerFolder, below: str = "") -> dict[bytes, os.stat_result]:
    path = path_within(folder, below)
    try:
        return contents(os.fsencode(path))
    except OSError as error:
        raise unreadable(os.fsencode(path), error) from error


def queue_deposit(path: Path, family: Family, **choices: object) -> Deposit:
    deposit = Deposit.objects.create(
        family=family,
        name=shown(os.fsencode(path.name)),
        source=to_stored_path(path),
        confined=True,
        **choices,
    )
    submit(INGEST, owner=deposit.depositor, deposit=str(deposit.id))
    return deposit


def require_outside_archive(path: Path) -> None:
    """Raise `BadFile` if the path overlaps the archive's own files or the operating system's.

    It is called at every use, since the spool or a library may have moved after a folder was added.
    """
    libraries = (backend_of(site).path for site in Site.objects.all())
    places = [options().spool.path, options().backup.path, *filter(None, libraries)]
    for own in [home().path, *map(in_home, places)]:
        own = own.resolve()
        if path.is_relative_to(own) or own.is_relative_to(path):
            raise BadFile(os.fsencode(path), "holds, or lies in, the archive's own files")
    if path.is_relative_to("/proc") or path.is_relative_to("/sys"):
        raise BadFile(os.fsencode(path), "belongs to the operating system")


def path_within(folder: ServerFolder, below: str) -> Path:
    """Return the whole path for `below`. Raises `BadFile` if that would leave the folder."""
    raw = decode_path(below)
    if raw and (b"\0" in raw or {b"", b".", b".."} & set(raw.split(b"/"))):
        raise BadFile(raw, f"is not a plain path within {folder}")
    root = from_stored_path(folder.path)
    require_outside_archive(root)
    return root / os.fsdecode(raw)
