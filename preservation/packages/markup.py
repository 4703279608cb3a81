"""Escapes text for writing into XML."""

import re
from urllib.parse import quote

from preservation.packages.paths import decode_path

_ESCAPES = {character: f"&#{ord(character)};" for character in "\t\n\r"}
_ESCAPES |= {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
_PLAIN_URL = re.compile("[-A-Za-z0-9_.~/]*")
_SPECIAL = re.compile('[&<>"\x00-\x1f\ud800-\udfff\ufffe\uffff]')


def escaped(text: str) -> str:
    """Escape text for an element or a double-quoted attribute. Illegal characters become U+FFFD."""
    if not _SPECIAL.search(text):
        return text
    return _SPECIAL.sub(lambda match: _ESCAPES.get(match[0], "\ufffd"), text)


def url(path: str) -> str:
    """Return an encoded path as a relative URL, which percent-decodes to the name's bytes."""
    return path if _PLAIN_URL.fullmatch(path) else quote(decode_path(path))


def element(name: str, text: object) -> str:
    return f"<{name}>{escaped(str(text))}</{name}>"
