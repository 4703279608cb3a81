"""Deposits a file or a folder that this machine can read, and waits for its ingest."""

import os
from pathlib import Path

from django.db import transaction

from preservation.catalogue.models import Deposit, Family, Package, User
from preservation.ingest.deposit_states import INGEST
from preservation.ingest.locations import to_stored_path
from preservation.jobs.queue import reserve
from preservation.jobs.run import Watcher
from preservation.jobs.runner import execute, result_of
from preservation.packages.sources import shown


def ingest(
    path: Path,
    family: Family,
    *,
    metadata: Path | None = None,
    keep_packed: bool = False,
    as_files: bool = False,
    revises: Package | None = None,
    depositor: User | None = None,
    watcher: Watcher | None = None,
) -> Deposit:
    """Return the deposit, accepted or rejected. If `Unfinished` is raised, no deposit remains."""
    path = path.resolve() if path.name == ".." else path.absolute()
    deposit = Deposit(
        family=revises.family if revises else family,
        revises=revises,
        depositor=depositor,
        name=shown(os.fsencode(path.name or path)),
        source=to_stored_path(path),
        metadata=to_stored_path(metadata) if metadata else "",
        keep_packed=keep_packed,
        as_files=as_files,
    )
    with transaction.atomic():  # a worker would take up a deposit that had no job
        deposit.save()
        job = reserve(INGEST, owner=depositor, deposit=str(deposit.id))
    try:
        result_of(execute(job, watcher))
    except BaseException:
        # The caller still has the files and will try again, so a worker must not do so too.
        Deposit.objects.pending().filter(pk=deposit.pk).delete()
        raise
    deposit.refresh_from_db()
    return deposit
