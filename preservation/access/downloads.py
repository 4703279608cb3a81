"""What a recall has brought back: one file, or a whole bag streamed as a zip or a tar."""

import os
import stat
import tarfile
import time
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from django.db.models import QuerySet

from preservation.access.permissions import Hidden
from preservation.access.recalls import folder_of
from preservation.catalogue.models import File, Package, PackageState, Recall, RecallState
from preservation.packages.entries import Kind
from preservation.packages.paths import OBJECTS, decode_path, encode_path
from preservation.units import MIB

_ZIP_EARLIEST, _ZIP_LATEST = 315_532_800, 4_354_819_198  # zip knows only 1980 to 2107
_DOS_FOLDER = 0x10


class NotRecalled(Hidden):
    """It is not among what the recall holds, or the recall has expired."""


def bag_of(recall: Recall, package: Package) -> Path:
    if package.state == PackageState.DELETED:
        raise NotRecalled(f"Package {package} has been deleted.")
    bag = folder_of(recall) / str(package.id)
    if recall.state != RecallState.READY or bag.name not in recall.restored or not bag.is_dir():
        raise NotRecalled(f"Package {package} is not ready for download. Recall it again.")
    return bag


def files_of(recall: Recall, package: Package) -> QuerySet[File]:
    """The deposited files that can be downloaded one by one."""
    files = recall.version_of(package).contents().deposited().filter(kind=Kind.FILE)
    if recall.paths:
        chosen = files.filter(path__in=[f"{OBJECTS}/{path}" for path in recall.paths])
        for path in recall.paths:
            chosen |= files.filter(path__startswith=f"{OBJECTS}/{path}/")
        files = chosen
    return files.order_by("path")


def path_of(recall: Recall, package: Package, file: File) -> Path:
    path = bag_of(recall, package).resolve() / os.fsdecode(decode_path(file.path))
    # A bag can hold links, which must never lead a download out of it.
    if path.resolve() != path or not path.is_file():
        raise NotRecalled(f"{file} is not in this recall.")
    return path


def as_tar(bag: Path) -> Iterator[bytes]:
    for name, path, status in _members(bag):
        member = tarfile.TarInfo(name)
        member.mode, member.mtime = stat.S_IMODE(status.st_mode), int(status.st_mtime)
        if stat.S_ISDIR(status.st_mode):
            member.type = tarfile.DIRTYPE
        elif stat.S_ISLNK(status.st_mode):
            member.type, member.linkname = tarfile.SYMTYPE, _target(path)
        else:
            member.size = status.st_size
        yield member.tobuf(tarfile.PAX_FORMAT, "utf-8")
        if member.size:
            yield from _blocks(path)
            yield bytes(-member.size % tarfile.BLOCKSIZE)
    yield bytes(2 * tarfile.BLOCKSIZE)


def as_zip(bag: Path) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, path, status in _members(bag):
            member = _zip_member(name, status)
            with archive.open(member, "w") as content:
                if stat.S_ISLNK(status.st_mode):
                    content.write(os.fsencode(_target(path)))
                elif not member.is_dir():
                    for block in _blocks(path):
                        content.write(block)
                        yield pipe.drain()
            yield pipe.drain()
    yield pipe.drain()


@dataclass(frozen=True)
class Wrapping:
    media_type: str
    stream: Callable[[Path], Iterator[bytes]]


WRAPPINGS = {
    "zip": Wrapping("application/zip", as_zip),
    "tar": Wrapping("application/x-tar", as_tar),
}


class _Pipe:
    """Takes what `zipfile` writes, so that it can be sent on at once."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def write(self, data: bytes) -> int:
        self._parts.append(data)
        return len(data)

    def drain(self) -> bytes:
        parts, self._parts = self._parts, []
        return b"".join(parts)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        pass


def _members(bag: Path) -> Iterator[tuple[str, Path, os.stat_result]]:
    """The bag's folder and all below it, each folder before its contents. No link is followed."""
    waiting = [bag]
    while waiting:
        path = waiting.pop()
        status = path.lstat()
        yield str(path.relative_to(bag.parent)), path, status
        if stat.S_ISDIR(status.st_mode):
            waiting += sorted(path.iterdir(), reverse=True)


def _zip_member(name: str, status: os.stat_result) -> zipfile.ZipInfo:
    try:
        name.encode()
    except UnicodeEncodeError:  # zip has no way to say it, so spell it as the manifest does
        name = encode_path(os.fsencode(name))
    is_folder = stat.S_ISDIR(status.st_mode)
    changed = time.gmtime(min(max(status.st_mtime, _ZIP_EARLIEST), _ZIP_LATEST))
    member = zipfile.ZipInfo(f"{name}/" if is_folder else name, changed[:6])
    member.external_attr = status.st_mode << 16 | (_DOS_FOLDER if is_folder else 0)
    member.file_size = 0 if is_folder else status.st_size  # tells zipfile when to use ZIP64
    return member


def _target(link: Path) -> str:
    return os.readlink(link)  # noqa: PTH115  (Path.readlink would tidy "./a/" into "a")


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(MIB):
            yield block
