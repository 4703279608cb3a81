"""Bringing packages back to the spool for download, and clearing them away afterwards."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from uuid import UUID, uuid4

from django.db import transaction
from django.db.models import QuerySet, Sum
from django.utils import timezone

from preservation.access import file_tree
from preservation.access.bag_listings import write_listing
from preservation.access.prepared_files import PreparedFileAltered
from preservation.access.restore import RestoreRequest, RestoreResult
from preservation.catalogue import events
from preservation.catalogue.models import (
    ACTIVE,
    EventType,
    JobState,
    Outcome,
    Package,
    PackageState,
    Recall,
    User,
    Version,
)
from preservation.config.current import options
from preservation.errors import Rejected, Unfinished
from preservation.jobs.queue import submit
from preservation.jobs.run import Run
from preservation.packages import long_paths
from preservation.packages.entries import Entry
from preservation.storage import spool
from preservation.storage.spool import cache
from preservation.units import format_size

RECALL = "recall"
EXPIRE_RECALLS = "expire recalls"
MOST_PACKAGES = 5000
MOST_PATHS = 500


class NoRoom(Unfinished):
    def __init__(self, needed: int, room: int) -> None:
        super().__init__(
            f"This download needs {format_size(needed)} of disk, and {format_size(room)} is free. "
            "Ask for less, remove a download that you have finished with, or try again later."
        )


@transaction.atomic
def request_recall(
    owner: User, packages: Sequence[Package], paths: Sequence[str] = (), version: int | None = None
) -> Recall:
    """Queue a recall, unless the same one is already under way for this user."""
    paths = sorted({path.strip("/") for path in paths})
    size = _size(packages, paths, version)
    for twin in owner.recalls.filter(job__state__in=ACTIVE, version=version, packages=packages[0]):
        if twin.paths == paths and set(twin.packages.all()) == set(packages):
            return twin
    _require_room(size, Recall.objects.all())
    recall_id = uuid4()
    recall = Recall.objects.create(
        id=recall_id,
        owner=owner,
        paths=paths,
        version=version,
        size=size,
        job=submit(RECALL, owner=owner, recall=str(recall_id)),
        expires_at=_expiry(),
    )
    recall.packages.set(packages)
    return recall


def recall_found(owner: User, found: QuerySet[Package]) -> Recall:
    """Recall a search result, but for the packages that have been deleted."""
    kept = found.exclude(state=PackageState.DELETED)
    return request_recall(owner, list(kept[: MOST_PACKAGES + 1]))


def fulfil_alone(run: Run, recall: Recall) -> RestoreResult:
    """For a recall that has no others to be read with."""
    restoration = begin(run, recall)
    restoration.carry_out()
    cache.trim()
    return prepare_download(recall, restoration)


def begin(run: Run, recall: Recall) -> RestoreRequest:
    packages, folder = list(recall.packages.all()), folder_of(recall)
    _clear(recall)  # an attempt that was killed may have left part of a bag
    _require_room(recall.size, Recall.objects.filter(sequence__lt=recall.sequence))
    Recall.objects.filter(pk=recall.pk).update(in_spool=True)
    folder.mkdir()
    return RestoreRequest(run, packages, folder, recall.paths, recall.version, cached=True)


def prepare_download(recall: Recall, restoration: RestoreRequest) -> RestoreResult:
    run, size, versions = restoration.run, 0, restoration.report().versions
    run.step("Preparing the download", recall.size)
    for name, number in versions.items():
        version = Version.objects.get(package=name, number=number)
        try:
            size += write_listing(restoration.to / name, run.advance, entries_of(recall, version))
        except PreparedFileAltered as error:
            if Package.objects.filter(pk=name).exclude(state=PackageState.DELETED).exists():
                record_alteration(recall, error)
                restoration.withdraw(name, f"It changed on the server's disk: {error} Ask again.")
    # The wait for tape is not held against the user.
    Recall.objects.filter(pk=recall.pk).update(size=size, expires_at=_expiry())
    return replace(restoration.report(), from_cache=restoration.from_cache)


def entries_of(recall: Recall, version: Version) -> Iterator[Entry]:
    """Yields what the catalogue says that a recall holds of one version."""
    chosen = file_tree.selected_files(version, recall.paths).values("pk")
    files = version.contents()
    return (files.filter(pk__in=chosen) if recall.paths else files).entries()


@transaction.atomic
def record_alteration(recall: Recall, error: PreparedFileAltered) -> None:
    """Notes on the recall, and in the package's history, that a prepared file proved wrong."""
    recall.altered_at, recall.alteration = timezone.now(), str(error)
    recall.save(update_fields=["altered_at", "alteration"])
    detail = f"A prepared download changed in the spool, and was withheld: {error}"
    package, kind = UUID(error.bag.name), EventType.DISSEMINATION
    events.append([events.new_event(package, kind, detail, outcome=Outcome.FAILURE)])


def prepare_again(recall: Recall) -> None:
    """Queues a new job for a recall, whose links stay the same."""
    recall.job = submit(RECALL, owner=recall.owner, recall=str(recall.id))
    recall.save(update_fields=["job"])


def give_up(recall: Recall) -> None:
    """End a recall before its time, so that its room can be used again."""
    if recall.job.state in ACTIVE:
        raise Rejected("It is still being prepared. Wait for it, or cancel its job.")
    now = timezone.now()
    if Recall.objects.filter(pk=recall.pk, expires_at__gt=now).update(expires_at=now):
        submit(EXPIRE_RECALLS)


def folder_of(recall: Recall) -> Path:
    return spool.folder("recalls") / str(recall.id)


def overdue() -> QuerySet[Recall]:
    due = Recall.objects.filter(in_spool=True, expires_at__lte=timezone.now())
    return due.exclude(job__state__in=ACTIVE)


def expire(recall: Recall) -> None:
    _clear(recall)
    Recall.objects.filter(pk=recall.pk).update(in_spool=False)


def _size(packages: Sequence[Package], paths: Sequence[str], number: int | None) -> int:
    """The bytes asked for. Refuses what cannot be asked for."""
    if not packages:
        raise Rejected("Choose at least one package to recall.")
    if len(packages) > MOST_PACKAGES:
        raise Rejected(f"A recall takes up to {MOST_PACKAGES:,} packages. Narrow the search.")
    for package in packages:
        if package.state == PackageState.DELETED:
            raise Rejected(f"Package {package} has been deleted.")
    if not paths and number is None:
        return sum(package.bytes for package in packages)
    if len(packages) > 1:
        raise Rejected("Files or a version can be chosen for only one package at a time.")
    if len(paths) > MOST_PATHS:
        raise Rejected(f"Choose up to {MOST_PATHS} files and folders, or the folder above them.")
    version = file_tree.version_numbered(packages[0], number)
    file_tree.require_paths(version, paths)
    return int(
        file_tree.selected_files(version, paths).aggregate(size=Sum("size", default=0))["size"]
    )


def _require_room(needed: int, ahead: QuerySet[Recall]) -> None:
    """The recalls `ahead` that are still under way have been promised their room."""
    promised = _total(ahead.filter(job__state__in=ACTIVE))
    cache.make_room(needed + promised)
    room = spool.free_disk()
    if limit := options().spool.limit:
        ready = Recall.objects.filter(in_spool=True, job__state=JobState.DONE)
        room = min(room, limit - spool.used() - _total(ready))
    if needed > (room := max(0, room - promised)):
        raise NoRoom(needed, room)


def _total(recalls: QuerySet[Recall]) -> int:
    return int(recalls.aggregate(total=Sum("size", default=0))["total"])


def _clear(recall: Recall) -> None:
    long_paths.remove_tree(folder_of(recall))


def _expiry() -> datetime:
    return timezone.now() + options().web.recall_lifetime
