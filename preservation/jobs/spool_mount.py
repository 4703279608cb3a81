"""Finds out whether this host's spool is mounted.

The spool holds a label, and the home records which label to expect. A folder without that label
is offline: nothing is written to it, and no file is taken to be lost from it. This module lies
below `storage` because every job keeps its scratch files in the spool.
"""

import json
import os
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from django.db.models import QuerySet

from preservation.catalogue.models import Deposit, PackageState, ResumableUpload, Version
from preservation.config import addresses
from preservation.config.current import home, in_home, options
from preservation.jobs.hosts import is_main_host
from preservation.syncing import sync

_RECORD = "spool.json"  # in the home
# The start of a label's name. A label is an empty folder, so two processes that label a new spool
# at once overwrite nothing, and either label will do.
_LABEL = ".strongroom-spool-"


class _Expected(NamedTuple):
    label: str
    path: str  # the option, as it was when the label was recorded


def root() -> Path:
    return in_home(options().spool.path)


def fallback_root() -> Path:
    """Return the folder in the home that holds working files while the spool is offline."""
    return in_home("spool-stand-in")


def working_root() -> Path:
    """Return the folder for files that can be made again, so that tapes can always be read."""
    return root() if is_online() else fallback_root()


def is_online() -> bool:
    return not why_offline()


def why_offline() -> str:
    """Return why the spool cannot be used, or "" if it can. A new spool is made and labelled."""
    expected = _expected()
    try:
        if expected and (root() / expected.label).is_dir():
            if expected.path != options().spool.path:  # it was moved, with its label
                _record(expected.label)
            return ""
        if addresses.is_address(options().spool.path) and not root().exists():
            return f"under [spool], {addresses.explanation(options().spool.path)}"
        if _may_label(expected):
            label()
            return ""
        if _expected() != expected:  # another process has just labelled it
            return why_offline()
        if not root().exists():
            return f"there is no folder {root()}"
        if not any(root().iterdir()):
            return f"{root()} is empty"
    except OSError as error:
        return f"{error.filename or root()} cannot be used ({error.strerror})"
    return f"{root()} is not the folder that this archive has been using"


def lacks_label() -> bool:
    """Return whether an expected label is missing. Unlike `is_online`, this needs no catalogue."""
    expected = _expected()
    return expected is not None and not (root() / expected.label).is_dir()


def label() -> None:
    """Make the folder that the options name this host's spool, whatever it holds or lacks."""
    addresses.require_folder(options().spool.path, unless_at=root())
    in_home(_RECORD).unlink(missing_ok=True)  # or others would see an empty folder as offline
    name = min(_labels(), default=f"{_LABEL}{uuid4()}")
    (root() / name).mkdir(parents=True, exist_ok=True)
    sync(root())
    sync(root().parent)
    _record(name)


def waiting_versions() -> QuerySet[Version]:
    """Return the versions whose bags should be on the main host's disk."""
    on_disk = Version.objects.filter(in_spool=True, bucket="")
    return on_disk.exclude(package__state=PackageState.DELETED)


def count_waiting() -> int:
    """Return how many packages wait on the main host's disk, without those already lost."""
    versions = waiting_versions().exclude(package__state=PackageState.LOST)
    return versions.values("package").distinct().count()


def _may_label(expected: _Expected | None) -> bool:
    """Return whether a folder without the expected label can safely become the spool."""
    versions = waiting_versions() if is_main_host() else Version.objects.none()
    not_lost, uploads = versions.exclude(package__state=PackageState.LOST), _waiting_uploads()
    if uploads or not_lost.exists():  # as in a spool from before labels, or copied without its own
        return _holds_any(not_lost) or any((root() / "incoming" / key).exists() for key in uploads)
    if expected is None or expected.path != options().spool.path:
        return True
    if _labels() or _holds_any(versions):
        return True
    # An unmounted disk leaves its mount point or a link, so a missing folder was only removed.
    return root().parent == home().path and not os.path.lexists(root())


def _holds_any(versions: QuerySet[Version]) -> bool:
    names = {path.stem for path in root().glob("packages/*.tar")}
    return bool(names) and any(str(version) in names for version in versions.iterator())


def _waiting_uploads() -> list[str]:
    """Return the names of the folders that the catalogue expects in `incoming`."""
    if not is_main_host():
        return []
    pending = Deposit.objects.pending().values_list("pk", "source")
    partial = ResumableUpload.objects.filter(deposit=None).values_list("pk", flat=True)
    whole = [key for key, source in pending if f"incoming/{key}/" in source]
    return [str(key) for key in (*whole, *partial)]


def _labels() -> list[str]:
    return [path.name for path in root().glob(f"{_LABEL}*")]


def _expected() -> _Expected | None:
    try:
        return _Expected(**json.loads(in_home(_RECORD).read_text()))
    except (OSError, ValueError, TypeError):
        return None


def _record(name: str) -> None:
    record = _Expected(name, options().spool.path)
    home().write_private(in_home(_RECORD), json.dumps(record._asdict()))
