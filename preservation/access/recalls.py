"""Bringing packages back to the spool for download, and clearing them away afterwards."""

import shutil
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from preservation.access.restoring import restore_bags
from preservation.catalogue.models import ACTIVE, Package, PackageState, Recall, User
from preservation.config.current import options
from preservation.errors import Rejected
from preservation.jobs.queue import submit
from preservation.jobs.run import Run
from preservation.storage import spool

RECALL = "recall"


@transaction.atomic
def request_recall(owner: User, packages: Sequence[Package], paths: Sequence[str] = ()) -> Recall:
    """Queue a recall, unless the same one is already under way for this user."""
    if not packages:
        raise Rejected("Choose at least one package to recall.")
    for package in packages:
        if package.state == PackageState.DELETED:
            raise Rejected(f"Package {package} has been deleted.")
    for twin in owner.recalls.filter(job__state__in=ACTIVE):
        if twin.paths == list(paths) and set(twin.packages.all()) == set(packages):
            return twin
    recall_id = uuid4()
    recall = Recall.objects.create(
        id=recall_id,
        owner=owner,
        paths=list(paths),
        job=submit(RECALL, owner=owner, recall=str(recall_id)),
        expires_at=_expiry(),
    )
    recall.packages.set(packages)
    return recall


def fulfil(run: Run, recall: Recall) -> dict[str, Any]:
    packages = list(recall.packages.all())
    _clear(recall)  # an attempt that was killed may have left part of a bag
    if not recall.paths:
        spool.require_room(sum(package.bytes for package in packages))
    row = Recall.objects.filter(pk=recall.pk)
    row.update(in_spool=True)
    result = restore_bags(run, packages, folder_of(recall), paths=recall.paths)
    row.update(expires_at=_expiry())  # the wait for tape does not count against the user
    return result


def folder_of(recall: Recall) -> Path:
    return spool.folder("recalls") / str(recall.id)


def overdue() -> QuerySet[Recall]:
    due = Recall.objects.filter(in_spool=True, expires_at__lte=timezone.now())
    return due.exclude(job__state__in=ACTIVE)


def expire(recall: Recall) -> None:
    _clear(recall)
    Recall.objects.filter(pk=recall.pk).update(in_spool=False)


def _clear(recall: Recall) -> None:
    if (folder := folder_of(recall)).exists():
        shutil.rmtree(folder)


def _expiry() -> datetime:
    return timezone.now() + options().web.recall_lifetime
