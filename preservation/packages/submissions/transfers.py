"""Verifies a transfer as Archivematica lays it out, with checksum files in `metadata/`."""

import re
from collections.abc import Iterator

from preservation.packages.limits import Limits
from preservation.packages.sources import Source, is_system_file
from preservation.packages.submissions.checksum_lists import Checksum, read_checksums
from preservation.packages.submissions.names import files_in, leaves
from preservation.packages.submissions.supplied_checksums import Claims

_ALGORITHM = rb"(?:md5|sha-?(?:1|224|256|384|512))"
_CHECKSUM_FILE = re.compile(
    rb"metadata/(?:checksums?(?:[._-]%b)?|%bsums?)(?:\.txt)?" % (_ALGORITHM, _ALGORITHM),
    re.IGNORECASE,
)


def is_transfer(source: Source, root: bytes) -> bool:
    return bool(_checksum_files(source, root))


def check_transfer(claims: Claims, limits: Limits) -> str:
    source, root = claims.source, claims.root
    listed = set()
    for origin in _checksum_files(source, root):
        checksums = list(read_checksums(source, origin, limits))
        if not checksums:
            claims.caution("Checksum files that list nothing", origin)
        folders = _starting_points(claims, checksums)
        for checksum in checksums:
            name = claims.locate(origin, folders, _spellings(checksum.path), checksum)
            if name and name != origin:  # md5sum may have come upon its own unfinished output
                claims.expect(name, checksum, origin)
                listed.add(name)
    for name in files_in(source):
        is_metadata = name.removeprefix(root).lower().startswith(b"metadata/")
        if not (name in listed or is_metadata or is_system_file(name)):
            claims.caution("Files with no supplied checksum", name)
    return "a transfer with checksum files"


def _checksum_files(source: Source, root: bytes) -> list[bytes]:
    return [name for name in files_in(source, root) if _CHECKSUM_FILE.fullmatch(name, len(root))]


def _starting_points(claims: Claims, checksums: list[Checksum]) -> list[bytes]:
    """Return the folders in which the list may have been made, the best fit first."""

    def misses(folder: bytes) -> int:
        return sum(not claims.finder.find([folder], [checksum.path]) for checksum in checksums)

    return sorted((claims.root + folder for folder in (b"objects/", b"", b"metadata/")), key=misses)


def _spellings(path: str) -> Iterator[str]:
    """Yield the paths that a line may mean: as written, then without its leading folders."""
    yield path
    path = path.replace("\\", "/")
    for folder in re.finditer("/(?=objects/)", path):
        yield path[folder.end() :]
    if "/objects/" not in path and leaves(b"objects", path):
        yield from (path[slash.end() :] for slash in re.finditer("/", path))
