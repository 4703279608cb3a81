"""Finding out, for packages with no sound copy, whether the damaged ones still add up."""

from django.db.models import Exists, OuterRef, Q

from preservation.catalogue.models import GOOD, Copy, CopyState, File, PackageState, Version
from preservation.jobs.run import Run
from preservation.storage import spool
from preservation.storage.replication.refetch import staged
from preservation.storage.writing.items import gather


def assess_losses(run: Run) -> set[str]:
    """Marks files as lost, or as found again. Returns what stood in the way of knowing."""
    copies = Copy.objects.filter(version=OuterRef("pk"))
    in_doubt = Version.objects.exclude(package__state=PackageState.DELETED).filter(
        Q(Exists(copies.filter(state=CopyState.DAMAGED)), ~Exists(copies.filter(state__in=GOOD)))
        | Exists(File.objects.filter(version=OuterRef("pk"), lost=True))
    )
    obstacles: set[str] = set()
    for share in gather(list(in_doubt.select_related("package")), spool.free_disk() // 3):
        with staged(run, share) as fetched:
            obstacles |= fetched.obstacles
    return obstacles
