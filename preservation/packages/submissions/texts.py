"""The lines of a manifest or a checksum file, however it was saved."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from preservation.packages.marks import marked_encoding
from preservation.packages.sources import BadFile, Source
from preservation.units import MIB

_LINE_END = re.compile(r"\r\n|\r|\n")
_PADDING = " \t\ufeff\x00\x1a"  # DOS ends a file with Ctrl-Z
_LONGEST_LINE = MIB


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
    encoding = _encoding(first, declared)
    try:
        for text in codecs.iterdecode(chain([first], chunks), encoding, "surrogateescape"):
            text.encode(errors="surrogateescape")  # some codecs yield what no name can hold
            yield text
    except UnicodeError as error:
        raise BadFile(name, f"cannot be read as {encoding.upper()} text") from error


def _encoding(start: bytes, declared: str) -> str:
    """Return the encoding, trusting what the bytes show over what was declared."""
    if marked := marked_encoding(start):
        return marked
    return "utf-8" if declared.startswith(("utf-16", "utf-32")) else declared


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
