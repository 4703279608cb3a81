"""Text made safe to write into XML."""

import re
from urllib.parse import quote

from preservation.packages.paths import decode_path

_ESCAPES = {character: f"&#{ord(character)};" for character in "\t\n\r"}
_ESCAPES |= {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
_SPECIAL = re.compile('[&<>"\x00-\x1f\ud800-\udfff\ufffe\uffff]')


def escaped(text: str) -> str:
    """For content or a double-quoted attribute. What XML cannot hold becomes U+FFFD."""
    return _SPECIAL.sub(lambda match: _ESCAPES.get(match[0], "\ufffd"), text)


def url(path: str) -> str:
    """An encoded path as a relative URL: plain ASCII that percent-decodes to the name's bytes."""
    return quote(decode_path(path))


def element(name: str, text: object) -> str:
    return f"<{name}>{escaped(str(text))}</{name}>"
