"""Reads lists of checksums, as bagging tools, md5sum, BSD and OpenSSL write them."""

import hashlib
import re
from collections.abc import Iterator
from typing import NamedTuple

from preservation.packages.limits import Limits
from preservation.packages.sources import BadFile, Source
from preservation.packages.submissions.texts import lines

ALGORITHMS = {  # hashlib's name for each, and people's
    "md5": "MD5",
    "sha1": "SHA-1",
    "sha224": "SHA-224",
    "sha256": "SHA-256",
    "sha384": "SHA-384",
    "sha512": "SHA-512",
}

_BY_LENGTH = {2 * hashlib.new(a, usedforsecurity=False).digest_size: a for a in ALGORITHMS}
_GNU = re.compile(r"(?P<digest>[0-9a-fA-F]+)(?:  | \*|[ \t\xa0]+)(?P<path>.+)")
_BSD = re.compile(r"(?P<label>[\w-]+) ?\((?P<path>.+)\) ?= ?(?P<digest>[0-9a-fA-F]+)\s*")
_ESCAPE = re.compile(r"\\([\\nr])")
_ESCAPED = {"\\": "\\", "n": "\n", "r": "\r"}


class Checksum(NamedTuple):
    path: str  # as it is listed
    algorithm: str
    digest: str  # in lower case


def algorithm_named(label: str) -> str:
    """Return hashlib's name for "SHA-256", "sha256" or "SHA2-256", or "" if it is unsupported."""
    name = re.sub(r"^sha2[-_]", "sha", label.strip().lower()).replace("-", "").replace("_", "")
    return name if name in ALGORITHMS else ""


def read_checksums(
    source: Source, name: bytes, limits: Limits, algorithm: str = "", encoding: str = "utf-8"
) -> Iterator[Checksum]:
    """Parse a list of checksums. Without an `algorithm`, each checksum's length gives its own."""
    for count, (number, line) in enumerate(lines(source, name, encoding), 1):
        limits.check_files(name, count)
        if not line.startswith(("#", ";")):
            try:
                yield _checksum(line, algorithm)
            except ValueError as error:
                raise BadFile(name, f"cannot be read: line {number} {error}") from error


def _checksum(line: str, required: str) -> Checksum:
    bare = line.removeprefix("\\")  # md5sum's sign that it has escaped the name
    if not (match := _BSD.fullmatch(bare) or _GNU.fullmatch(bare)):
        raise ValueError("is not a checksum followed by a path")
    path, digest = match["path"], match["digest"].lower()
    if bare != line:
        path = _ESCAPE.sub(lambda escape: _ESCAPED[escape[1]], path)
    if (label := match.groupdict().get("label")) and not algorithm_named(label):
        raise ValueError(f"uses {label}, which cannot be verified")
    algorithm = _BY_LENGTH.get(len(digest))
    if not algorithm or required not in ("", algorithm):
        wanted = ALGORITHMS.get(required, "any known algorithm")
        raise ValueError(f"has a checksum of {len(digest)} digits, which does not fit {wanted}")
    return Checksum(path, algorithm, digest)
