"""Keeps an empty object, `uploads/KEY`, for each key that may have an unfinished upload.

MinIO lists uploads only for a whole key, not for a prefix, so a clean-up must know the keys.
"""

from datetime import datetime

from preservation.storage.bucket.connection import Connection

_FOLDER = "uploads/"


def write(server: Connection, key: str) -> None:
    server.ask("put_object", _FOLDER + key, Body=b"")


def remove(server: Connection, key: str) -> None:
    server.ask("delete_object", _FOLDER + key)


def older_than(server: Connection, before: datetime, prefix: str) -> list[str]:
    """Return the keys under `prefix` whose upload was last begun or resumed before that time."""
    notes = server.objects(_FOLDER + prefix)
    return [note["Key"].removeprefix(_FOLDER) for note in notes if note["LastModified"] < before]
