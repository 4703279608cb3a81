"""Deleting a package: one person asks and another approves. Its bytes leave tape at a repack."""

from functools import partial

from django.db import transaction
from django.db.models import Max, Q, QuerySet
from django.utils import timezone

from preservation.catalogue import events
from preservation.catalogue.models import (
    Copy,
    Deletion,
    DeletionState,
    Event,
    EventType,
    Outcome,
    Package,
    PackageState,
    User,
    Version,
)
from preservation.errors import Rejected
from preservation.jobs.queue import submit
from preservation.packages import long_paths
from preservation.storage import spool
from preservation.storage.ledger import copy_states
from preservation.storage.ledger.job_names import UPKEEP
from preservation.storage.ledger.stale_catalogue import require_current
from preservation.storage.retirement.retention import locked, obstacles, require_custodian, stated
from preservation.storage.writing import deferred_parity

_REQUESTED = "Deletion requested: "


@transaction.atomic
def request_deletion(package: Package, requester: User, reason: str) -> Deletion:
    require_custodian(requester)
    package = _deletable(package)
    if earlier := package.deletions.filter(state=DeletionState.REQUESTED).first():
        raise Rejected(f"{earlier.requested_by} has already asked for {package} to be deleted.")
    deletion = package.deletions.create(
        reason=stated(reason), requested_by=requester.username, requested_at=timezone.now()
    )
    _record(deletion, EventType.APPRAISAL, _REQUESTED + deletion.reason, requester)
    return deletion


@transaction.atomic
def approve_deletion(deletion: Deletion, approver: User) -> None:
    require_custodian(approver)
    package = _deletable(deletion.package)
    _require_open(deletion)
    if approver.username == deletion.requested_by:
        raise Rejected(f"{approver} asked for this deletion, so someone else must approve it.")
    if _is_revised_since(deletion):
        raise Rejected(
            f"Package {package} has been revised since its deletion was requested. "
            "Decline the request, and make a new one if it still holds."
        )
    _decide(deletion, DeletionState.APPROVED, approver)
    Package.objects.filter(pk=package.pk).update(state=PackageState.DELETED)
    copy_states.retire(Copy.objects.filter(version__package=package))
    detail = f"Deleted at the request of {deletion.requested_by}: {deletion.reason}"
    _record(deletion, EventType.DELETION, detail, approver)
    transaction.on_commit(partial(clear_from_disk, package))
    submit(UPKEEP)  # a new one, since one that is running may have passed this package by


@transaction.atomic
def decline_deletion(deletion: Deletion, decliner: User, remark: str = "") -> None:
    """Whoever asked may decline too, which withdraws the request."""
    require_custodian(decliner)
    locked(deletion.package)
    _require_open(deletion)
    deletion.remark = stated(remark) if remark.strip() else ""
    _decide(deletion, DeletionState.DECLINED, decliner)
    detail = f"Deletion declined: {deletion.remark}" if deletion.remark else "Deletion declined."
    _record(deletion, EventType.APPRAISAL, detail, decliner)


def open_request(package: Package) -> Deletion:
    if deletion := package.deletions.exclude(state=DeletionState.DECLINED).first():
        return deletion
    raise Rejected(f"No request to delete {package} is waiting.")


def clear_from_disk(package: Package) -> None:
    """Remove a deleted package's recalled downloads and spool files. It can be done again."""
    if not spool.is_online():  # `uncleared` lists the package until the spool is back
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


def uncleared() -> QuerySet[Package]:
    """Deleted packages that may still be on disk, as after a kill during an approval."""
    on_disk = Q(versions__in_spool=True) | Q(recalls__in_spool=True)
    return Package.objects.filter(on_disk, state=PackageState.DELETED).distinct()


def _deletable(package: Package) -> Package:
    require_current("Deleting a package")
    package = locked(package)
    if reasons := obstacles(package):
        raise Rejected(" ".join([f"Package {package} cannot be deleted.", *reasons]))
    return package


def _is_revised_since(deletion: Deletion) -> bool:
    """Tell by the order of the package's events, which no clock affects.

    After a merge of forked histories that order is in doubt, so the times count as well.
    """
    log = Event.objects.filter(package=deletion.package_id)
    requests = log.filter(type=EventType.APPRAISAL, detail=_REQUESTED + deletion.reason)
    asked = requests.filter(agent=deletion.requested_by).aggregate(n=Max("number", default=0))
    since = log.filter(number__gt=asked["n"])
    revisions = Q(type__in=(EventType.MODIFICATION, EventType.METADATA_MODIFICATION))
    if since.filter(revisions).exists():
        return True
    merged = since.filter(type=EventType.RECOVERY, outcome=Outcome.WARNING).exists()
    return merged and log.filter(revisions, at__gt=deletion.requested_at).exists()


def _require_open(deletion: Deletion) -> None:
    deletion.refresh_from_db()
    if deletion.state != DeletionState.REQUESTED:
        raise Rejected(f"That request was already {deletion.state}, by {deletion.decided_by}.")


def _decide(deletion: Deletion, state: DeletionState, user: User) -> None:
    deletion.state, deletion.decided_by, deletion.decided_at = state, user.username, timezone.now()
    deletion.save()


def _record(deletion: Deletion, kind: EventType, detail: str, user: User) -> None:
    events.append([events.new_event(deletion.package_id, kind, detail, agent=user.username)])
