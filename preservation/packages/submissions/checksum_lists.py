"""Reads lists of checksums, as bagging tools, md5sum, BSD and OpenSSL write them."""

import codecs
import hashlib
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from preservation.packages.descriptions.decoding import marked_encoding
from preservation.packages.limits import Limits
from preservation.packages.sources import BadFile, Source
from preservation.units import MIB

_LINE_END = re.compile(r"\r\n|\r|\n")
_PADDING = " \t\ufeff\x00\x1a"  # DOS ends a file with Ctrl-Z
_LONGEST_LINE = MIB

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


def lines(source: Source, name: bytes, encoding: str = "utf-8") -> Iterator[tuple[int, str]]:
    """Yield each line of a manifest that is not blank, with its number, however it was saved.

    Bytes that do not decode are kept as surrogates, since they may spell a file's name.
    """
    for number, line in enumerate(_split(name, _decoded(source, name, encoding)), 1):
        if line.strip(_PADDING):
            yield number, line.lstrip(_PADDING)


def _decoded(source: Source, name: bytes, declared: str) -> Iterator[str]:
    chunks = source.content(name)
    first = next(chunks, b"")
    # What the bytes show is trusted over what was declared.
    unmarked = "utf-8" if declared.startswith(("utf-16", "utf-32")) else declared
    encoding = marked_encoding(first) or unmarked
    try:
        for text in codecs.iterdecode(chain([first], chunks), encoding, "surrogateescape"):
            text.encode(errors="surrogateescape")  # some codecs yield what no name can hold
            yield text
    except UnicodeError as error:
        raise BadFile(name, f"cannot be read as {encoding.upper()} text") from error


def _split(name: bytes, texts: Iterator[str]) -> Iterator[str]:
    rest = ""
    for text in texts:
        rest += text
        held = "\r" if rest.endswith("\r") else ""  # its LF may open the next chunk
        *whole, rest = _LINE_END.split(rest.removesuffix(held))
        yield from whole
        if len(rest) > _LONGEST_LINE:
            raise BadFile(name, "has a line of more than a million characters")
        rest += held
    yield rest.removesuffix("\r")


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
