"""Packs and unpacks a backup: a plain tar of a manifest, the catalogue and the configuration."""

import hashlib
import json
import shutil
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import IO

from preservation import __version__
from preservation.errors import Rejected
from preservation.storage.backups import sqlite
from preservation.syncing import sync
from preservation.units import MIB

FORMAT = 1
MANIFEST = "manifest.json"
OPTIONS, SECRET = "strongroom.toml", "secret.key"
MEMBERS = (sqlite.DUMP, OPTIONS, SECRET)
PRIVATE = 0o600
_SEQUENCE = "sequence "


@dataclass(frozen=True)
class BackupManifest:
    """What a backup says of itself, with the SHA-256 of each member."""

    format: int
    software: str
    archive: str
    created_at: str
    sha256: dict[str, str]


def pack(folder: Path, destination: Path, archive: str, at: datetime, sequence: int = 0) -> None:
    """Make a backup of the `MEMBERS` that are in `folder`."""
    manifest = BackupManifest(FORMAT, __version__, archive, at.isoformat(), _checksums(folder))
    (folder / MANIFEST).write_text(json.dumps(asdict(manifest), indent=2))
    destination.touch(mode=PRIVATE)
    # The sequence number goes in a comment, since 1.0.0 would refuse a new key in the manifest.
    comment = {"comment": f"{_SEQUENCE}{sequence}"}
    with tarfile.TarFile(destination, "w", pax_headers=comment, copybufsize=MIB) as tar:
        for name in (MANIFEST, *MEMBERS):
            (folder / name).chmod(PRIVATE)
            tar.add(folder / name, name)
    sync(destination)


def sequence_of(backup: Path) -> int:
    """Return a backup's sequence number, or 0 if it has none or cannot be read."""
    try:
        with tarfile.open(backup, "r:") as tar:
            number = int(tar.pax_headers.get("comment", "").removeprefix(_SEQUENCE))
    except (tarfile.TarError, OSError, ValueError):
        return 0
    return number if 0 < number < 2**62 else 0


def verify(backup: Path) -> None:
    """Read a backup, and raise unless each member matches its checksum."""
    with _opened(backup) as (tar, manifest):
        for name in MEMBERS:
            _require_match(backup, manifest, name, _member(tar, name))


def unpack(backup: Path, folder: Path) -> BackupManifest:
    """Put a backup's members in `folder`, and verify them. Nothing else in the tar is touched."""
    with _opened(backup) as (tar, manifest):
        for name in (MANIFEST, *MEMBERS):
            _extract(tar, name, folder)
    for name in MEMBERS:
        with (folder / name).open("rb") as file:
            _require_match(backup, manifest, name, file)
    sqlite.check(folder / sqlite.DUMP)
    return manifest


@contextmanager
def _opened(backup: Path) -> Iterator[tuple[tarfile.TarFile, BackupManifest]]:
    """Open a backup and read its manifest. Damage met in the block is reported as such."""
    try:
        with tarfile.open(backup) as tar:
            facts = json.load(_member(tar, MANIFEST))
            if facts["format"] != FORMAT:  # first, since another may have other keys and members
                raise Rejected(f"{backup} needs Strongroom {facts['software']}, which made it.")
            yield tar, BackupManifest(**facts | {"sha256": dict(facts["sha256"])})
    except (tarfile.TarError, EOFError, KeyError, TypeError, ValueError) as error:
        cause = str(error).splitlines()[0].strip('":')
        raise Rejected(f"{backup} is damaged, or is not a backup: {cause}.") from error


def _member(tar: tarfile.TarFile, name: str) -> IO[bytes]:
    if (content := tar.extractfile(name)) is None:
        raise ValueError(f"{name} is not a file")
    return content


def _extract(tar: tarfile.TarFile, name: str, folder: Path) -> None:
    content = _member(tar, name)
    (folder / name).touch(mode=PRIVATE)
    with (folder / name).open("wb") as file:
        shutil.copyfileobj(content, file, MIB)


def _require_match(backup: Path, manifest: BackupManifest, name: str, content: IO[bytes]) -> None:
    if _checksum(content) != manifest.sha256.get(name):
        raise Rejected(f"{backup} is damaged: {name} does not match its checksum.")


def _checksums(folder: Path) -> dict[str, str]:
    checksums = {}
    for name in MEMBERS:
        with (folder / name).open("rb") as file:
            checksums[name] = _checksum(file)
    return checksums


def _checksum(content: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while block := content.read(MIB):
        digest.update(block)
    return digest.hexdigest()
