"""A zip member's mode, time and extra fields, as the tool that wrote it meant them."""

import stat
import struct
from datetime import UTC, datetime
from zipfile import ZipInfo

_UNIX_SYSTEMS = (3, 19)  # Unix and macOS
_NTFS, _TIMESTAMP, _OLD_UNIX = 0x000A, 0x5455, 0x5855
_NTFS_TIMES = b"\x01\x00\x18\x00"  # attribute 1, of 24 bytes
_FROM_1601 = 11_644_473_600
_DOS_EPOCH = 315_532_800


def unix_mode(info: ZipInfo) -> int:
    return info.external_attr >> 16 if info.create_system in _UNIX_SYSTEMS else 0


def is_from_unix(info: ZipInfo) -> bool:
    return bool(stat.S_IFMT(unix_mode(info)))


def extra_fields(info: ZipInfo) -> dict[int, bytes]:
    fields, at = {}, 0
    while at + 4 <= len(info.extra):
        tag, size = struct.unpack_from("<HH", info.extra, at)
        fields[tag] = info.extra[at + 4 : at + 4 + size]
        at += 4 + size
    return fields


def modified(info: ZipInfo) -> int:
    fields = extra_fields(info)
    ntfs, stamp = fields.get(_NTFS, b""), fields.get(_TIMESTAMP, b"")
    if ntfs[4:8] == _NTFS_TIMES and (ticks := int.from_bytes(ntfs[8:16], "little")):
        return ticks // 10**7 - _FROM_1601
    seconds = stamp[1:5] if stamp and stamp[0] & 1 else fields.get(_OLD_UNIX, b"")[4:8]
    if len(seconds) == 4:
        # The top bit means before 1970 or after 2038, and the DOS year tells which.
        return int.from_bytes(seconds, "little", signed=info.date_time[0] < 2038)
    try:
        return int(datetime(*info.date_time, tzinfo=UTC).timestamp())
    except ValueError:  # some tools leave the date blank
        return _DOS_EPOCH
