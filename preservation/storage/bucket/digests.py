"""Keeps each object's SHA-256 in a small object beside it, as `sha256sum` would write it.

It cannot be the object's own metadata. That is fixed when an upload begins, and an upload may be
finished from a file that was packed again, and so has another ending.
"""

from base64 import b64encode
from hashlib import md5

from preservation.storage.bucket.connection import Connection
from preservation.storage.bucket.errors import ArrivedDamaged, NotInBucket

SUFFIX = ".sha256"


def content_md5(digest: bytes) -> str:
    return b64encode(digest).decode()


def write_digest(server: Connection, key: str, sha256: str) -> None:
    line = f"{sha256}  {key.rpartition('/')[2]}\n".encode()
    check = content_md5(md5(line, usedforsecurity=False).digest())
    server.ask("put_object", key + SUFFIX, Body=line, ContentMD5=check)


def read_digest(server: Connection, key: str) -> str:
    try:
        return server.read(key + SUFFIX)[:64].decode(errors="replace")
    except NotInBucket as error:
        raise ArrivedDamaged(f"{key} cannot be checked, as its SHA-256 is missing.") from error
