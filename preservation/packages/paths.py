"""Encodes file names, which are bytes, as text that survives manifests, JSON and databases.

An *encoded* path is the path as UTF-8 with `%`, CR and LF percent-encoded, as BagIt 1.0 asks.
Bytes that are not UTF-8 are percent-encoded too, so the original name can always be restored.
"""

import re
from urllib.parse import unquote_to_bytes

OBJECTS = "data/objects"

_UNSAFE = re.compile("[%\r\n\udc80-\udcff]")
_STRAY = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x00-\x1f\x7f]")


def encode_path(raw: bytes) -> str:
    text = raw.decode("utf-8", "surrogateescape")
    return _UNSAFE.sub(lambda match: f"%{ord(match[0]) & 0xFF:02X}", text)


def decode_path(encoded: str) -> bytes:
    return unquote_to_bytes(encoded) if "%" in encoded else encoded.encode()


def is_utf8(raw: bytes) -> bool:
    return raw.decode(errors="ignore").encode() == raw


def readable_path(encoded: str) -> str:
    """Return a path to show to people, with stray bytes as Windows-1252 and controls visible."""
    if "%" not in encoded and encoded.isprintable():
        return encoded
    text = decode_path(encoded).decode("utf-8", "surrogateescape")
    text = _STRAY.sub(lambda match: bytes([ord(match[0]) & 0xFF]).decode("cp1252", "replace"), text)
    return _CONTROL.sub(lambda match: chr(0x2400 + min(ord(match[0]), 0x21)), text)


def deposited_name(encoded: str) -> str:
    """Return a member's path to show to people, as it was in the deposit: without data/objects/."""
    return readable_path(encoded.removeprefix(f"{OBJECTS}/"))
