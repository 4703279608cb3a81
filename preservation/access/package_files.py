"""Queries the deposited files: as one version's tree, and as counts by format.

Paths are encoded, and below data/objects/.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import (
    BigIntegerField,
    Case,
    Count,
    Exists,
    Max,
    OuterRef,
    Q,
    QuerySet,
    Sum,
    When,
)
from django.db.models.functions import Coalesce, Left, Substr
from django.db.models.lookups import Exact

from preservation.access.format_names import puids_meant_by
from preservation.accounts.permissions import Hidden
from preservation.catalogue.models import Family, File, Package, PackageState, Version
from preservation.errors import Rejected
from preservation.ingest.families import present_name
from preservation.names import tidy_name
from preservation.packages.entries import EntryKind, format_label
from preservation.packages.paths import OBJECTS, readable_path

UNIDENTIFIED = "Not identified"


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
    if folder and not files.filter(path=path, kind=EntryKind.FOLDER).exists():
        raise Hidden(f"Version {version.number} has no folder {readable_path(folder)}.")
    return (
        files.filter(_below(path))
        .alias(rest=Substr("path", len(path) + 2))
        .exclude(rest__contains="/")
        .order_by(Case(When(kind=EntryKind.FOLDER, then=0), default=1), "path")
    )


def selected_files(version: Version, paths: Sequence[str] = ()) -> QuerySet[File]:
    """Return the named files and folders, with all that is in them. No paths means everything."""
    files = version.contents().deposited().order_by("path")
    if not paths:
        return files
    wanted = Q(path__in=[f"{OBJECTS}/{path}" for path in paths])
    folders = files.filter(wanted, kind=EntryKind.FOLDER).values_list("path", flat=True)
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


@dataclass(frozen=True)
class FormatCount:
    """How many files and bytes of one format a family holds."""

    family: str
    puid: str  # empty for the files that were not identified
    name: str
    files: int
    bytes: int


def having_format(file_format: str | None) -> Q:
    """Select the packages with a file of the format in any version, or all if none is given."""
    if not file_format:
        return Q()
    files = File.objects.deposited().filter(puid__in=puids_meant_by(file_format))
    versions = Version.objects.filter(Exists(files.filter(version=OuterRef("pk"))))
    return Q(Exists(versions.filter(package=OuterRef("pk"))))


def current_files(family: str | None = None) -> QuerySet[File]:
    """Return the deposited files of each package's newest version."""
    versions = Version.objects.exclude(package__state=PackageState.DELETED).exclude(
        Exists(Version.objects.filter(package=OuterRef("package"), number__gt=OuterRef("number")))
    )
    if family is not None:
        found = Family.objects.filter(name=present_name(tidy_name(family))).first()
        if not found:
            known = ", ".join(Family.objects.values_list("name", flat=True))
            raise Rejected(f"There is no family {family!r}. The families are: {known}.")
        versions = versions.filter(package__family=found)
    payloads = versions.values(payload=Coalesce("base_id", "id", output_field=BigIntegerField()))
    return File.objects.deposited().filter(kind=EntryKind.FILE, version__in=payloads)


def format_inventory(
    family: str | None = None,
    among: QuerySet[Package] | None = None,
    file_format: str | None = None,
) -> list[FormatCount]:
    """Return the counts by family, commonest format first. `among` limits the packages counted."""
    found = current_files(family)
    if among is not None:
        found = found.filter(version__package__in=among)
    if file_format:
        found = found.filter(puid__in=puids_meant_by(file_format))
    rows = found.values_list("version__package__family__name", "puid").annotate(
        Max("format_name"), Max("format_version"), Count("id"), Sum("size")
    )
    holdings = [
        FormatCount(of, puid, format_label(name, version) or puid or UNIDENTIFIED, files, int(size))
        for of, puid, name, version, files, size in rows
    ]
    return sorted(holdings, key=lambda holding: (holding.family, -holding.files, holding.puid))
