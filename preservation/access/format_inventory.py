"""Counts the files of each format that each family holds."""

import unicodedata
from dataclasses import dataclass

from django.db.models import BigIntegerField, Count, Exists, Max, OuterRef, QuerySet, Sum
from django.db.models.functions import Coalesce

from preservation.catalogue.models import Family, File, PackageState, Version
from preservation.errors import Rejected
from preservation.packages.entries import Kind, format_label

UNIDENTIFIED = "Not identified"


@dataclass(frozen=True)
class FormatCount:
    """How many files and bytes of one format a family holds."""

    family: str
    puid: str  # empty for the files that were not identified
    name: str
    files: int
    bytes: int


def current_files(family: str | None = None) -> QuerySet[File]:
    """Return the deposited files of each package's newest version."""
    versions = Version.objects.exclude(package__state=PackageState.DELETED).exclude(
        Exists(Version.objects.filter(package=OuterRef("package"), number__gt=OuterRef("number")))
    )
    if family is not None:
        versions = versions.filter(package__family=_family(family))
    payloads = versions.values(payload=Coalesce("base_id", "id", output_field=BigIntegerField()))
    return File.objects.deposited().filter(kind=Kind.FILE, version__in=payloads)


def format_inventory(family: str | None = None) -> list[FormatCount]:
    """Return the counts by family, commonest format first."""
    rows = (
        current_files(family)
        .values_list("version__package__family__name", "puid")
        .annotate(Max("format_name"), Max("format_version"), Count("id"), Sum("size"))
    )
    holdings = [
        FormatCount(of, puid, format_label(name, version) or puid or UNIDENTIFIED, files, int(size))
        for of, puid, name, version, files, size in rows
    ]
    return sorted(holdings, key=lambda holding: (holding.family, -holding.files, holding.puid))


def _family(name: str) -> Family:
    if found := Family.objects.filter(name=unicodedata.normalize("NFC", name).strip()).first():
        return found
    known = ", ".join(Family.objects.order_by("name").values_list("name", flat=True))
    raise Rejected(f"There is no family {name!r}. The families are: {known}.")
