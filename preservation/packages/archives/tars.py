"""Reading a tar: v7, ustar, GNU or pax."""

import math
import os
import stat
import tarfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, cast

from preservation.packages.archives.damage import KEEP_PACKED, TRUNCATED
from preservation.packages.archives.tree import Stored, Tree
from preservation.packages.entries import Kind
from preservation.packages.members import BLOCK
from preservation.packages.sources import BadFile, shown, unpreservable
from preservation.units import MIB

ReadAt = Callable[[int, int], bytes]  # offset and size

_VOLUME_LABEL = b"V"
_LARGEST_READ = 16 * MIB
_SPECIAL = {
    tarfile.FIFOTYPE: stat.S_IFIFO,
    tarfile.CHRTYPE: stat.S_IFCHR,
    tarfile.BLKTYPE: stat.S_IFBLK,
}


def is_tar(start: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(start[:BLOCK], "latin-1", "strict")
    except tarfile.HeaderError:
        return start[257:263] in (b"ustar\0", b"ustar ")  # a tar, though a damaged one
    return True


def survey_tar(read_at: ReadAt, tree: Tree) -> None:
    file = cast(IO[bytes], _Cursor(read_at))
    tar = tarfile.TarFile(fileobj=file, encoding="utf-8", errors="surrogateescape")
    while info := tar.next():
        if tar.offset <= info.offset:
            raise tarfile.ReadError("a member has a negative size")
        if info.type != _VOLUME_LABEL:
            tree.add(_raw(info.name), _stored(tar, info, tree))
        info.pax_headers = {}  # applied by now, and they may be large
    _check_end(read_at, tar.offset, tree.archive)


def _stored(tar: tarfile.TarFile, info: tarfile.TarInfo, tree: Tree) -> Stored:
    path, mtime, link = _raw(info.name), math.floor(info.mtime), _raw(info.linkname)
    if info.isreg():
        executable = bool(info.mode & stat.S_IXUSR)
        return Stored(Kind.FILE, mtime, info.size, executable, read=partial(_content, tar, info))
    if info.isdir():
        return Stored(Kind.FOLDER, mtime)
    if info.issym():
        return Stored(Kind.LINK, mtime, link=link)
    if info.islnk():
        first = tree.members.get(tree.name_of(link))
        if not first or first.kind is Kind.FOLDER:
            raise BadFile(path, f"is a hard link to {shown(link)}, which is no file in the tar")
        return first
    if info.type in _SPECIAL:
        raise unpreservable(path, _SPECIAL[info.type])
    raise BadFile(path, f"is a tar member of type {shown(info.type)}, not a file. {KEEP_PACKED}")


def _content(tar: tarfile.TarFile, info: tarfile.TarInfo) -> Iterator[bytes]:
    with cast(IO[bytes], tar.extractfile(info)) as file:
        while chunk := file.read(min(MIB, info.size)):
            yield chunk


def _check_end(read_at: ReadAt, offset: int, archive: bytes) -> None:
    """`tarfile` stops in silence at a bad header, or where the file was cut between members.

    Reading to the very end also makes a decompressor check its own checksum.
    """
    marker = read_at(offset, BLOCK)
    if len(marker) < BLOCK:
        raise BadFile(archive, TRUNCATED)
    if any(marker):
        raise BadFile(archive, f"is damaged: the header at byte {offset:,} cannot be read")
    while rest := read_at(offset, MIB):
        if rest.count(0) != len(rest):
            raise BadFile(archive, f"goes on after its end, and that would be lost. {KEEP_PACKED}")
        offset += len(rest)


def _raw(name: str) -> bytes:
    return name.encode(errors="surrogateescape")


class _Cursor:
    """The file that `tarfile` reads. It takes any size that a header states on trust."""

    def __init__(self, read_at: ReadAt) -> None:
        self._read_at = read_at
        self._at = 0

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _LARGEST_READ:
            raise tarfile.ReadError(f"a header claims to be {size:,} bytes long")
        data = self._read_at(self._at, size)
        if size == 1 and not data:  # its probe for the last byte of a member
            raise EOFError
        self._at += len(data)
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset
        return offset

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._at
