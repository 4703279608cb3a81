"""Writes the tar header of each member of a packed bag.

A bag's seal covers its headers, so they must come out the same for ever. `tarfile` makes no such
promise from one Python to the next, which is why they are spelled out here.
"""

from preservation.packages.entries import Entry, EntryKind
from preservation.packages.paths import decode_path, is_utf8

BLOCK = 512

_NAME_LENGTH = 100
_NUMBERS = range(8**11)  # what fits in a field of eleven octal digits
_FLAGS = {EntryKind.FILE: b"0", EntryKind.LINK: b"2", EntryKind.FOLDER: b"5"}
_MODES = {EntryKind.FILE: 0o644, EntryKind.LINK: 0o777, EntryKind.FOLDER: 0o755}


def header(root: str, entry: Entry) -> bytes:
    """Return the header that ends at `entry.offset`, in a bag whose top folder is `root`."""
    name = b"%s/%s" % (root.encode(), decode_path(entry.path))
    if entry.kind is EntryKind.FOLDER:
        name += b"/"
    link = decode_path(entry.link)
    mode = 0o755 if entry.executable else _MODES[entry.kind]
    plain = _ustar(name, _FLAGS[entry.kind], mode, entry.size, entry.mtime, link)
    if records := _pax_records(name, link, entry):
        extended = _ustar(b"PaxHeader", b"x", 0o644, len(records), 0, b"")
        return extended + records + padding(len(records)) + plain
    return plain


def padding(size: int) -> bytes:
    return bytes(-size % BLOCK)


def _pax_records(name: bytes, link: bytes, entry: Entry) -> bytes:
    """Return the pax records for whatever does not fit the header's fixed fields."""
    records = b""
    if len(name) > _NAME_LENGTH:
        records += _record(b"path", name)
    if len(link) > _NAME_LENGTH:
        records += _record(b"linkpath", link)
    if not is_utf8(records):
        records = _record(b"hdrcharset", b"BINARY") + records
    if entry.size not in _NUMBERS:
        records += _record(b"size", b"%d" % entry.size)
    if entry.mtime not in _NUMBERS:
        records += _record(b"mtime", b"%d" % entry.mtime)
    return records


def _record(key: bytes, value: bytes) -> bytes:
    body = b" %s=%s\n" % (key, value)
    digits = len(str(len(body) + len(str(len(body)))))  # the length counts its own digits
    return b"%d%s" % (len(body) + digits, body)


def _ustar(name: bytes, flag: bytes, mode: int, size: int, mtime: int, link: bytes) -> bytes:
    numbers = (mode, 0, 0, size if size in _NUMBERS else 0, mtime if mtime in _NUMBERS else 0)
    before = _name_field(name) + b"%07o\0%07o\0%07o\0%011o\0%011o\0" % numbers
    after = flag + _name_field(link) + b"ustar\x0000"
    checksum = sum(before) + sum(b" " * 8) + sum(after)
    return (before + b"%06o\0 " % checksum + after).ljust(BLOCK, b"\0")


def _name_field(name: bytes) -> bytes:
    return name[:_NAME_LENGTH].ljust(_NAME_LENGTH, b"\0")
