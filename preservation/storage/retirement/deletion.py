"""Clears deleted packages from disk. Their bytes leave tape at a repack.

`actions/` has the request and the approval.
"""

from django.db.models import Q, QuerySet

from preservation.catalogue.models import Deletion, DeletionState, Package, PackageState, Version
from preservation.errors import Rejected
from preservation.packages import long_paths
from preservation.storage import spool
from preservation.storage.writing import deferred_parity


def open_request(package: Package) -> Deletion:
    if deletion := package.deletions.exclude(state=DeletionState.DECLINED).first():
        return deletion
    raise Rejected(f"No request to delete {package} is waiting.")


def clear_from_disk(package: Package) -> None:
    """Remove a deleted package's recalled downloads and spool files. It can be done again."""
    if not spool.is_online():  # `deleted_but_on_disk` lists the package until the spool is back
        deferred_parity.forget(package)
        return
    for recall in package.recalls.all():
        folder = spool.folder("recalls") / str(recall.id)
        long_paths.remove_tree(folder / str(package), ignore_errors=True)
        for listing in folder.glob(f"{package}.*"):  # it names the package's files
            listing.unlink(missing_ok=True)
    deferred_parity.forget(package)
    if spool.remove_package(package):
        Version.objects.filter(package=package).update(in_spool=False)


def deleted_but_on_disk() -> QuerySet[Package]:
    """Return the deleted packages that may still be on disk, as after a kill during an approval."""
    on_disk = Q(versions__in_spool=True) | Q(recalls__in_spool=True)
    return Package.objects.filter(on_disk, state=PackageState.DELETED).distinct()
