"""bagit.txt, which says how the rest of a deposited bag is to be read."""

import codecs
import re
from itertools import islice
from typing import NamedTuple

from preservation.packages.sources import BadFile, Source
from preservation.packages.submissions.texts import lines

_VERSIONS = ("0.93", "0.94", "0.95", "0.96", "0.97", "1.0")
_VERSION = re.compile(r"BagIt-Version:\s*([0-9]+\.[0-9]+)\s*", re.IGNORECASE)
_ENCODING = re.compile(r"Tag-File-Character-Encoding:\s*([!-~]+)\s*", re.IGNORECASE)


class Declaration(NamedTuple):
    """What a bag's bagit.txt says about how to read the rest."""

    version: str
    encoding: str  # Python's name for it

    @property
    def is_draft(self) -> bool:
        """Whether the bag follows a draft before RFC 8493, with laxer manifests and no encoding."""
        return self.version != "1.0"


def read_declaration(source: Source, name: bytes) -> Declaration:
    start = next(source.content(name), b"")
    if start.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise BadFile(name, "starts with a byte-order mark, which BagIt forbids in this file")
    first, second, *_ = [line for _, line in islice(lines(source, name), 2)] + ["", ""]
    if not (version := _VERSION.fullmatch(first)):
        raise BadFile(name, "must start with a line such as 'BagIt-Version: 1.0'")
    if version[1] not in _VERSIONS:
        raise BadFile(name, f"declares BagIt {version[1]}, but only 0.93 to 1.0 can be read")
    if not (encoding := _ENCODING.fullmatch(second)):
        raise BadFile(name, "must have a second line such as 'Tag-File-Character-Encoding: UTF-8'")
    try:
        b"text".decode(encoding[1], "ignore")
    except (LookupError, UnicodeError) as error:
        raise BadFile(name, f"declares the encoding {encoding[1]}, which is not known") from error
    return Declaration(version[1], codecs.lookup(encoding[1]).name)
