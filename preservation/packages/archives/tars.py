"""Reads a tar: v7, ustar, GNU or pax, with sparse members."""

import stat
import tarfile
from functools import partial

from preservation.packages.archives.damage import KEEP_PACKED
from preservation.packages.archives.sparse import ReadAt, expanded
from preservation.packages.archives.tar_headers import Header, HeaderReader
from preservation.packages.archives.tree import Stored, Tree
from preservation.packages.entries import Kind
from preservation.packages.members import BLOCK
from preservation.packages.sources import BadFile, shown, unpreservable
from preservation.units import MIB

_VOLUME_LABEL = b"V"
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
    headers = HeaderReader(read_at, tree)
    while header := headers.next():
        if header.type == _VOLUME_LABEL:
            tree.count_header_fields(1)
        else:
            tree.add(header.name, _stored(read_at, header, tree))
    _check_end(read_at, headers.offset, tree.archive)


def _stored(read_at: ReadAt, header: Header, tree: Tree) -> Stored:
    path, mtime, link = header.name, header.mtime, header.link
    if header.type in tarfile.REGULAR_TYPES:
        read = partial(expanded, read_at, header.start, header.size, header.extents)
        return Stored(Kind.FILE, mtime, header.size, bool(header.mode & stat.S_IXUSR), read=read)
    if header.type == tarfile.DIRTYPE:
        return Stored(Kind.FOLDER, mtime)
    if header.type == tarfile.SYMTYPE:
        return Stored(Kind.LINK, mtime, link=link)
    if header.type == tarfile.LNKTYPE:
        first = tree.members.get(tree.name_of(link))
        if not first or first.kind is Kind.FOLDER:
            raise BadFile(path, f"is a hard link to {shown(link)}, which is no file in the tar")
        return first
    if header.type in _SPECIAL:
        raise unpreservable(path, _SPECIAL[header.type])
    raise BadFile(path, f"is a tar member of type {shown(header.type)}, not a file. {KEEP_PACKED}")


def _check_end(read_at: ReadAt, offset: int, archive: bytes) -> None:
    """Read to the very end, which also makes a decompressor verify its own checksum."""
    while rest := read_at(offset, MIB):
        if rest.count(0) != len(rest):
            raise BadFile(archive, f"goes on after its end, and that would be lost. {KEEP_PACKED}")
        offset += len(rest)
