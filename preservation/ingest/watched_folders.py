"""Watched folders: each item at the top is deposited once, when it has stopped changing."""

import os
import stat
from hashlib import sha256

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from preservation.catalogue import times
from preservation.catalogue.models import Arrival, DepositState, Family, Job, JobState, ServerFolder
from preservation.config.current import options
from preservation.errors import Rejected
from preservation.ingest.locations import from_stored_path
from preservation.ingest.server_folders import queue_deposit, stat_items
from preservation.jobs.leases import holding
from preservation.jobs.queue import submit_every
from preservation.jobs.registry import duty, handles
from preservation.jobs.run import Run
from preservation.packages.confinement import contents
from preservation.packages.paths import encode_path

WATCH_FOLDERS = "watch folders"
_UNFINISHED = (b".part", b".partial", b".filepart", b".crdownload")


def arrivals_in(folder: ServerFolder) -> QuerySet[Arrival]:
    return Arrival.objects.filter(folder=folder.path).select_related("deposit")


@duty
def watch_folders() -> None:
    """The looking is a job, so that a share that hangs holds up no other duty."""
    if ServerFolder.objects.exclude(watched_into=None).exists():
        submit_every(options().folders.quiet / 4, WATCH_FOLDERS)


@handles(WATCH_FOLDERS)
def scan_watched_folders(run: Run) -> None:
    with holding(run, WATCH_FOLDERS):
        for folder in ServerFolder.objects.select_related("watched_into"):
            if folder.watched_into:
                trouble = _scan_folder(run, folder, folder.watched_into)
                row = ServerFolder.objects.filter(pk=folder.pk)
                row.update(looked_at=timezone.now(), trouble=trouble)
    Job.objects.filter(
        kind=WATCH_FOLDERS, state=JobState.DONE
    ).delete()  # they would bury all others


def _scan_folder(run: Run, folder: ServerFolder, family: Family) -> str:
    """Returns why the folder could not be read, if it could not."""
    try:
        items = stat_items(folder)
    except Rejected as error:
        return str(error)
    known = {arrival.name: arrival for arrival in arrivals_in(folder)}
    for name, found in sorted(items.items()):
        if name.startswith(b".") or name.lower().endswith(_UNFINISHED):
            continue
        if stat.S_ISDIR(found.st_mode) and name == b"lost+found":
            continue
        path = from_stored_path(folder.path) / os.fsdecode(name)
        encoded = encode_path(name)
        arrival = known.pop(encoded, None) or Arrival(folder=folder.path, name=encoded)
        stamp, outline, hollow = _digests_of(os.fsencode(path), found)
        is_news = _update_arrival(arrival, stamp, outline)
        if times.is_future(arrival.still_since):  # not known, so the wait begins again
            arrival.still_since, is_news = timezone.now(), True
        still = timezone.now() - arrival.still_since >= options().folders.quiet
        due = still and not (is_news or hollow or arrival.deposit)
        if is_news or due:
            with transaction.atomic():  # so a kill leaves the deposit and its record, or neither
                run.confirm()
                if due:
                    arrival.deposit = queue_deposit(path, family)
                arrival.save()
    for arrival in known.values():
        if not arrival.deposit:
            arrival.delete()
        elif not arrival.gone:  # remembered, since a share that is not mounted looks empty
            arrival.gone = True
            arrival.save(update_fields=["gone"])
    return ""


def _update_arrival(arrival: Arrival, stamp: str, outline: str) -> bool:
    """Bring the record up to date with what is there now. Returns whether it differs."""
    state = arrival.deposit.state if arrival.deposit else None
    if state in (DepositState.RECEIVED, DepositState.PROCESSING):
        return False
    was_gone, arrival.gone = arrival.gone, False
    if stamp == arrival.stamp:
        return was_gone
    arrival.stamp = stamp
    is_another = was_gone and outline != arrival.outline
    if state == DepositState.ACCEPTED and not is_another:
        arrival.changed = outline != arrival.outline
    else:
        arrival.outline, arrival.still_since, arrival.deposit = outline, timezone.now(), None
        arrival.changed = False
    return True


def _digests_of(root: bytes, top: os.stat_result) -> tuple[str, str, bool]:
    """An item's stamp and outline, and whether it is nothing but empty folders so far."""
    stamp, outline, hollow = sha256(), sha256(), True
    waiting = [(b"", top)]
    while waiting:
        below, found = waiting.pop()
        facts: tuple[object, ...] = (below,)
        if stat.S_ISDIR(found.st_mode):
            try:
                inside = sorted(contents(root + below).items())
            except OSError:  # ingest will say what is wrong
                inside, hollow = [], False
            waiting += [(below + b"/" + name, each) for name, each in inside]
        else:
            facts, hollow = (below, found.st_size, found.st_mtime_ns), False
        outline.update(repr(facts).encode())
        stamp.update(repr((facts, found.st_ctime_ns)).encode())
    return stamp.hexdigest(), outline.hexdigest(), hollow
