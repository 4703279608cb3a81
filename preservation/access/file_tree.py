"""Queries a version's deposited files as a tree. Paths are encoded, and below data/objects/."""

from collections.abc import Sequence

from django.db.models import Case, Q, QuerySet, When
from django.db.models.functions import Left, Substr
from django.db.models.lookups import Exact

from preservation.accounts.permissions import Hidden
from preservation.catalogue.models import File, Package, Version
from preservation.errors import Rejected
from preservation.packages.entries import Kind
from preservation.packages.paths import OBJECTS, readable_path


def version_numbered(package: Package, number: int | None) -> Version:
    """Return the version with this number, or the newest for None."""
    if number is None:
        return package.newest_version()
    if version := package.versions.filter(number=number).first():
        return version
    raise Hidden(f"The package has no version {number}.")


def path_in_tree(file: File) -> str:
    return file.path.removeprefix(f"{OBJECTS}/")


def children(version: Version, folder: str) -> QuerySet[File]:
    """Return what lies directly in a folder, its folders first."""
    files, folder = version.contents(), folder.strip("/")
    path = f"{OBJECTS}/{folder}" if folder else OBJECTS
    if folder and not files.filter(path=path, kind=Kind.FOLDER).exists():
        raise Hidden(f"Version {version.number} has no folder {readable_path(folder)}.")
    return (
        files.filter(_below(path))
        .alias(rest=Substr("path", len(path) + 2))
        .exclude(rest__contains="/")
        .order_by(Case(When(kind=Kind.FOLDER, then=0), default=1), "path")
    )


def selected_files(version: Version, paths: Sequence[str] = ()) -> QuerySet[File]:
    """Return the named files and folders, with all that is in them. No paths means everything."""
    files = version.contents().deposited().order_by("path")
    if not paths:
        return files
    wanted = Q(path__in=[f"{OBJECTS}/{path}" for path in paths])
    folders = files.filter(wanted, kind=Kind.FOLDER).values_list("path", flat=True)
    return files.filter(Q(wanted, *map(_below, folders), _connector=Q.OR))


def require_paths(version: Version, paths: Sequence[str]) -> None:
    named = version.contents().filter(path__in=[f"{OBJECTS}/{path}" for path in paths])
    if absent := set(paths) - set(map(path_in_tree, named)):
        name = readable_path(min(absent))
        raise Rejected(f"Version {version.number} has no file or folder {name!r}.")


def lost_files(package: Package) -> QuerySet[File]:
    """Return the lost files of every version, including the bag's own tag files."""
    lost = File.objects.filter(version__package=package, lost=True)
    return lost.select_related("version").order_by("-version__number", "path")


def _below(folder: str) -> Q:
    # Not `startswith`, which on SQLite takes the folders "Maps" and "maps" for one.
    return Q(Exact(Left("path", len(folder) + 1), f"{folder}/"))
