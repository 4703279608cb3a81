"""Making zips and tars, sound or not, and reading them as a source."""

import io
import struct
import tarfile
import warnings
import zipfile
import zlib
from contextlib import closing

from preservation.packages.entries import EntryKind
from preservation.packages.limits import Limits
from preservation.packages.opening import open_source


def tar_of(*members, mode="w"):
    """Each member is a name and then its content, or the fields of its header."""
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode=mode) as tar:
        for name, given in members:
            info, content = tarfile.TarInfo(name), given if isinstance(given, bytes) else b""
            for field, value in (given if isinstance(given, dict) else {}).items():
                setattr(info, field, value)
            info.size = len(content)
            tar.addfile(info, io.BytesIO(content))
    return out.getvalue()


def zip_of(*members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive, warnings.catch_warnings(action="ignore"):
        for name, content in members:
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return out.getvalue()


def dos_zip(name, content=b"x", *, packed=None, method=0, flags=0, extra=b"", size=None):
    """One member with exactly these fields, from Windows, dated 2001-02-03 04:05:06."""
    packed, size = packed or content, len(content) if size is None else size
    facts = (20, flags, method, 0x20A3, 0x2A43, zlib.crc32(content), len(packed), size)
    shared = struct.pack("<5H3L2H", *facts, len(name), len(extra))
    local = b"PK\3\4" + shared + name + extra + packed
    central = b"PK\1\2\x14\0" + shared + bytes(14) + name + extra
    end = struct.pack("<4H2LH", 0, 0, 1, 1, len(central), len(local), 0)
    return local + central + b"PK\5\6" + end


def opened(path, **limits):
    return closing(open_source(path, Limits(**limits), path.parent))


def members_of(path, **limits):
    """{name: (entry, content)}"""
    with opened(path, **limits) as source:
        return {
            member.name: (member.entry, b"".join(member.content)) for member in source.members()
        }


def files_of(path, **limits):
    members = members_of(path, **limits).items()
    return {name: content for name, (entry, content) in members if entry.kind is EntryKind.FILE}
