"""Lists and counts lost files. Deposited files are counted apart from a bag's own records."""

from collections import defaultdict
from dataclasses import dataclass

from django.db.models import Count, Q

from preservation.catalogue.models import File, PackageState
from preservation.packages.paths import OBJECTS
from preservation.units import counted

# Aggregates over files. A path that is lost in several versions counts once.
LOSS_COUNTS = {
    "deposited": Count("path", distinct=True, filter=Q(path__startswith=f"{OBJECTS}/")),
    "total": Count("path", distinct=True),
}


def describe_loss(deposited: int, total: int) -> str:
    """Put `LOSS_COUNTS` into words, such as "1 file and 2 metadata records"."""
    files = counted(deposited, "file") if deposited else ""
    own = counted(total - deposited, "metadata record") if total > deposited else ""
    return " and ".join(filter(None, (files, own)))


@dataclass(frozen=True)
class PackageLoss:
    """A package, and the paths of its lost files."""

    package: str
    files: list[str]


def list_losses() -> list[PackageLoss]:
    """Return every file that no copy can give back."""
    files = defaultdict(list)
    lost = File.objects.filter(lost=True).exclude(version__package__state=PackageState.DELETED)
    for file in lost.select_related("version").order_by("version", "offset"):
        files[str(file.version.package_id)].append(str(file))
    return [PackageLoss(package, names) for package, names in files.items()]
