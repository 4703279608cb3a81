"""Gives the paths at which a deposit's bytes, and an upload's note, lie until they are packed."""

import os
from contextlib import suppress
from pathlib import Path
from uuid import UUID

from preservation.config.current import home
from preservation.packages import long_paths
from preservation.packages.paths import decode_path, encode_path
from preservation.storage import spool


def to_stored_path(path: Path) -> str:
    """Return a path as the catalogue stores it: relative if in the home, so the home can move."""
    path = path.absolute()
    if path.is_relative_to(home().path):
        path = path.relative_to(home().path)
    return encode_path(os.fsencode(path))


def from_stored_path(stored_path: str) -> Path:
    return home().path / os.fsdecode(decode_path(stored_path))


def incoming_root() -> Path:
    return spool.folder("incoming")


def incoming_folder(deposit_id: UUID) -> Path:
    """Return the spool's folder for an uploaded deposit. Other deposits have none."""
    return incoming_root() / str(deposit_id)


def notes_root() -> Path:
    return spool.folder("acknowledged")


def note_of(deposit_id: UUID) -> Path:
    """Return the file that describes an upload's deposit. See `upload_recovery.py`."""
    return notes_root() / f"{deposit_id}.json"


def draft_note_of(deposit_id: UUID) -> Path:
    return note_of(deposit_id).with_suffix(".draft")


def discard_incoming(deposit_id: UUID) -> None:
    with suppress(spool.SpoolOffline):  # `clean_up_uploads` removes it later
        note_of(deposit_id).unlink(missing_ok=True)
        long_paths.remove_tree(incoming_folder(deposit_id), ignore_errors=True)
        draft_note_of(deposit_id).unlink(missing_ok=True)  # last, or a kill leaves no note
