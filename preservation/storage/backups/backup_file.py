"""Packs and unpacks a backup: a plain tar of a manifest, the catalogue and the configuration."""

import hashlib
import json
import shutil
import tarfile
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from preservation import __version__
from preservation.errors import Rejected
from preservation.storage.backups import sqlite
from preservation.syncing import sync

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
    with tarfile.open(destination, "w", pax_headers={"comment": f"{_SEQUENCE}{sequence}"}) as tar:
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


def unpack(backup: Path, folder: Path) -> BackupManifest:
    """Put a backup's members in `folder`, and verify them. Nothing else in the tar is touched."""
    try:
        with tarfile.open(backup) as tar:
            _extract(tar, MANIFEST, folder)
            facts = json.loads((folder / MANIFEST).read_bytes())
            if facts["format"] != FORMAT:  # first, since another may have other keys and members
                raise Rejected(f"{backup} needs Strongroom {facts['software']}, which made it.")
            for name in MEMBERS:
                _extract(tar, name, folder)
        manifest = BackupManifest(**facts)
        expected = dict(manifest.sha256)
    except (tarfile.TarError, EOFError, KeyError, TypeError, ValueError) as error:
        cause = str(error).splitlines()[0].strip('":')
        raise Rejected(f"{backup} is damaged, or is not a backup: {cause}.") from error
    for name, checksum in _checksums(folder).items():
        if checksum != expected.get(name):
            raise Rejected(f"{backup} is damaged: {name} does not match its checksum.")
    sqlite.check(folder / sqlite.DUMP)
    return manifest


def _extract(tar: tarfile.TarFile, name: str, folder: Path) -> None:
    if (content := tar.extractfile(name)) is None:
        raise ValueError(f"{name} is not a file")
    (folder / name).touch(mode=PRIVATE)
    with (folder / name).open("wb") as file:
        shutil.copyfileobj(content, file)


def _checksums(folder: Path) -> dict[str, str]:
    checksums = {}
    for name in MEMBERS:
        with (folder / name).open("rb") as file:
            checksums[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return checksums
