"""Says when a staged package will be written, or what stops the write.

The times follow `flush.due_families` and the layouts' writers, which the scheduler obeys.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from django.utils import timezone

from preservation.catalogue import models
from preservation.jobs import spool_mount
from preservation.jobs.dead_workers import is_held
from preservation.jobs.heartbeats import is_scheduler_running
from preservation.jobs.hosts import is_main_host
from preservation.layouts.choices import DEFERRING_PARITY, layout_for
from preservation.results import IsoTime, about
from preservation.storage.backends.site_status import note_absent_folders
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.ledger.job_names import REPLICATE
from preservation.storage.operator_requests import open_requests
from preservation.storage.replication.replicate import lacking_versions
from preservation.storage.upkeep.flush import FLUSH
from preservation.storage.upkeep.repair import last_write_failed
from preservation.storage.writing import deferred_parity, flush_thresholds, sets
from preservation.storage.writing.sync_budget import trickling_families

_NO_SERVER = (
    "Nothing is written by itself, because the scheduler of `strongroom serve` is not running."
)
_TRICKLE = (
    "Its storage family's deposits wait longer than usual, to spare its tapes many small writes."
)


@dataclass(frozen=True, kw_only=True)
class NextWrite:
    """When a staged package will be written to every site, or what stops that."""

    due_at: IsoTime = about("When its last write begins at the latest, if there are no obstacles.")
    obstacles: list[str] = about("A sentence for each thing that stops the write.")
    summary: str = about("The same facts, in sentences.")


class _Write(NamedTuple):
    """A write that a package waits for."""

    due: datetime
    site: models.Site
    blanks_needed: int


def next_write(package: models.Package) -> NextWrite | None:
    """Return the package's next write, or None if it is not staged."""
    if package.state != models.PackageState.STAGED:
        return None
    note_absent_folders()
    copies, parity = list(_writes_of_copies(package)), list(_writes_of_parity(package))
    is_writing = bool(copies) and _is_being_written(package.family)
    obstacles = []
    # A site's own host cannot tell whether the main one is running.
    if not is_writing and is_main_host() and not is_scheduler_running():
        obstacles.append(_NO_SERVER)
    if spool_mount.why_offline():
        obstacles.append("The disk on which it waits is offline.")
    for write in copies + parity:
        obstacles += _obstacles_at(write.site, write.blanks_needed)
    obstacles, now = list(dict.fromkeys(obstacles)), timezone.now()
    due = max((write.due for write in copies or parity), default=now)
    asked = models.Job.objects.filter(kind=FLUSH, arguments={}, state=models.JobState.QUEUED)
    due = min([due, *asked.values_list("created_at", flat=True)]).astimezone(UTC)
    when = f"at {due:%Y-%m-%d %H:%M} UTC"
    if obstacles == [_NO_SERVER]:
        summary = f"It will be written when an archivist asks for that. {_NO_SERVER}"
    elif obstacles:
        summary = " ".join(["It cannot be written to every site yet.", *obstacles])
    elif is_writing:
        summary = "Its storage family is being written now."
    elif due <= now:
        summary = "Its write is due, and begins as soon as a drive is free."
    elif copies:
        summary = f"It will be written {when}, or sooner if enough deposits are waiting."
        if trickling_families().filter(pk=package.family_id).exists():
            summary += f" {_TRICKLE}"
    else:
        summary = (
            f"It has been written. Protection against a lost tape follows {when} at the latest."
        )
    return NextWrite(due_at=IsoTime(due.isoformat()), obstacles=obstacles, summary=summary)


def _is_being_written(family: models.Family) -> bool:
    running = models.Job.objects.filter(kind=REPLICATE, state=models.JobState.RUNNING)
    writes = (job.arguments for job in running if is_held(job))
    return any(
        not each["repairs_only"] and (each["families"] is None or family.key in each["families"])
        for each in writes
    )


def _writes_of_copies(package: models.Package) -> Iterator[_Write]:
    family = package.family
    targets = list(family.policy.targets.select_related("site"))
    parts = [
        (target, part, due)
        for target in targets
        for part in flush_thresholds.split_at_threshold(
            target, lacking_versions(family, target).filter(in_spool=True)
        )
        if (due := flush_thresholds.due_at(family, part))
    ]
    # Unless its policy divides packages by size, a family that is due anywhere is written whole.
    is_divided = any(target.threshold for target in targets)
    for target, part, due in parts:
        if version := part.filter(package=package).first():
            alone = layout_for(target.layout, target.threshold, version.size) in DEFERRING_PARITY
            yield _Write(
                due if is_divided else min(each for *_, each in parts),
                target.site,
                sets.blanks_to_begin(family.pk, target, alone=alone),
            )


def _writes_of_parity(package: models.Package) -> Iterator[_Write]:
    awaiting = models.Copy.objects.filter(state=models.CopyState.AWAITING, version__package=package)
    for target in models.Target.objects.filter(pk__in=awaiting.values("container__target")):
        if due := deferred_parity.due_by(target.site):
            yield _Write(due, target.site, sets.blanks_for_parity(target))
        else:  # the parity is on tape, and has yet to be read back
            yield _Write(package.created_at, target.site, 0)


def _obstacles_at(site: models.Site, blanks_needed: int) -> Iterator[str]:
    if site.offline_since:
        yield f"The site {site} is offline."
    elif site.drives.exists() and not site.drives.filter(in_service=True).exists():
        yield f"The site {site} has no drive in service."
    elif blanks_needed > (blanks := blanks_at(site).count()):
        yield (
            f"The site {site} has too few blank cartridges: it needs at least {blanks_needed}, "
            f"and has {blanks}."
        )
    elif site.jobs.filter(kind=REPLICATE, pk__in=[ask.job_id for ask in open_requests()]).exists():
        yield f"The write at {site} waits for the operator to fetch a cartridge."
    elif last_write_failed(site):
        yield f"The last attempt to write at {site} failed. Its job says why."
