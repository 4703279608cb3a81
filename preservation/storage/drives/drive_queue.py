"""Keeps each site's queue for drives. Its entries are leases, so a job that dies drops out.

Every job for a site runs on that site's host, so one clock times them all.
"""

import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from django.db.models import Q

from preservation.catalogue import times
from preservation.catalogue.models import CartridgeState, Lease, Site
from preservation.config.current import options
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.ledger.job_names import drive_lease
from preservation.tape.drive_scheduler.balancer import decide
from preservation.tape.drive_scheduler.requests import (
    DriveGroup,
    DrivePlan,
    DriveRequest,
    JoinMount,
    OpenMount,
    Priority,
    SchedulerInput,
    WaitReason,
)
from preservation.units import counted

Outcome = OpenMount | JoinMount | WaitReason
Purpose = Mapping[str, Any]  # a request, as a lease carries it

_MOST_NAMED = 3  # barcodes in a line of progress


def lease_purpose(run: Run, barcodes: Collection[str], drives: int) -> Purpose:
    return {
        "cartridges": sorted(barcodes),
        "drives": drives,
        "haste": run.haste.name,
        "since": time.time(),
    }


def waiting_prefix(site: Site) -> str:
    return f"wanted at {site} by "


class DriveQueue:
    """A snapshot of the jobs that hold a site's drives and those that wait for them."""

    def __init__(self, site: Site, usable: Sequence[str], inventory: Mapping[str, str | None]):
        self._usable = usable
        self._contents = {serial: code for code, serial in inventory.items() if serial}
        self._waiting: dict[str, Purpose] = {}
        self._holding: defaultdict[str, dict[str, Lease]] = defaultdict(dict)
        self._reserved: set[str] = set()  # serials and barcodes
        drives, reserved = drive_lease(site, ""), _reservation(site, "")
        for lease in leases.beginning_with(drives, reserved, waiting_prefix(site)):
            if lease.resource.startswith(drives):
                self._holding[str(lease.job_id)][lease.resource.removeprefix(drives)] = lease
            elif lease.resource.startswith(reserved):
                self._reserved.update(lease.purpose["names"])
            else:
                self._waiting[str(lease.job_id)] = lease.purpose
        for loaded in self._contents.items():  # a drive and its cartridge are reserved together
            if not self._reserved.isdisjoint(loaded):
                self._reserved.update(loaded)

    def outcome_for(self, run: Run, purpose: Purpose) -> Outcome:
        """Return the scheduler's answer to a request. An idle mount's id is its drive's serial."""
        me = str(run.job.pk)
        # A job that holds drives already must not queue behind those that are waiting for them.
        if me in self._holding:
            plan = self._plan({me: purpose}, reserved=())
        elif self._reserved.isdisjoint(purpose["cartridges"]):
            plan = self._plan(self._still_waiting(self._reserved) | {me: purpose}, self._reserved)
        else:
            return WaitReason.TURN
        return plan.waiting.get(me) or next(each for each in plan.placed if each.request.id == me)

    def must_yield(self, run: Run) -> bool:
        """Return whether the job must give up its drives to one that waits."""
        # Jobs that want something reserved count too, or they would wait for a whole audit.
        plan = self._plan(self._still_waiting(barred=()), self._reserved)
        return _mount_id(str(run.job.pk)) in plan.yielding

    turns_out = must_yield  # its name in 1.0.0

    def _still_waiting(self, barred: Collection[str]) -> dict[str, Purpose]:
        return {
            job: asked
            for job, asked in self._waiting.items()
            if job not in self._holding
            and {*barred}.isdisjoint(asked.get("cartridges", ()))
            and self._fit_for(asked)
        }

    def _fit_for(self, purpose: Purpose) -> set[str]:
        """Return the drives that suit a request. Each generation has, in effect, its own queue."""
        return {*self._usable}.intersection(purpose.get("among", self._usable))

    def _plan(self, waiting: Mapping[str, Purpose], reserved: Collection[str]) -> DrivePlan:
        held = {serial for drives in self._holding.values() for serial in drives}
        free = [serial for serial in self._usable if serial not in held and serial not in reserved]
        mounts = [
            DriveGroup(serial, "", (serial,), frozenset([self._contents[serial]]))
            for serial in free
            if serial in self._contents
        ]
        mounts += [self._mount(job, drives) for job, drives in self._holding.items()]
        empty = [serial for serial in free if serial not in self._contents]
        requests = [self._request(job, purpose) for job, purpose in waiting.items()]
        return decide(
            SchedulerInput(time.time(), [empty], mounts, requests), options().scheduler.limits
        )

    def _mount(self, job: str, drives: Mapping[str, Lease]) -> DriveGroup:
        asked = [self._request(job, lease.purpose) for lease in drives.values()]
        loaded = frozenset(self._contents[serial] for serial in drives if serial in self._contents)
        return DriveGroup(
            _mount_id(job),
            "",
            tuple(serial for serial in self._usable if serial in drives),
            loaded.union(*(request.cartridges for request in asked)),
            min(asked, key=lambda request: request.since),
        )

    def _request(self, job: str, purpose: Purpose) -> DriveRequest:
        since = purpose.get("since", 0)
        return DriveRequest(
            job,
            "",  # a write's family and target come down to the cartridges of their open set
            min(purpose.get("drives", 1), len(self._fit_for(purpose))),
            since if since <= times.horizon().timestamp() else 0,  # so that it is not starved
            frozenset(purpose.get("cartridges", ())),
            Priority[purpose.get("haste", "ORDINARY")],
        )


@contextmanager
def in_queue(run: Run, site: Site, purpose: Purpose) -> Iterator[None]:
    """Show the job in the site's queue. Afterwards its progress names its earlier step again."""
    step = run.job.progress.get("step")
    with _notice(run, f"{waiting_prefix(site)}{run.job.pk}", purpose):
        try:
            yield
        finally:
            run.job.progress["step"] = step or run.job.kind
    run.remember()


def reserving(run: Run, site: Site, names: Collection[str]) -> AbstractContextManager[None]:
    """Keep the queue from giving out these drives and cartridges, named by serial or barcode."""
    return _notice(run, _reservation(site, run.job.pk), {"names": list(names)})


@contextmanager
def _notice(run: Run, name: str, purpose: Purpose) -> Iterator[None]:
    """Hold a lease that only informs the other jobs."""
    while not leases.try_take(run, [name], {name: purpose}):
        leases.pause(run)
    try:
        yield
    finally:
        leases.release(run, [name])


def describe_wait(site: Site, outcome: Outcome, barcodes: Collection[str], drives: int) -> str:
    """Return the line of progress that says what a job is waiting for."""
    named = ", ".join(sorted(barcodes)[:_MOST_NAMED])
    if len(barcodes) > _MOST_NAMED:
        named += f" and {len(barcodes) - _MOST_NAMED} more"
    match outcome:
        case JoinMount(ahead=ahead) if ahead:
            return f"Queued for {named} at {site}, behind {counted(ahead, 'job')}"
        case WaitReason.DRIVES:
            return f"Waiting for {counted(drives, 'drive')} at {site}"
        case WaitReason.TURN:
            return f"Waiting at {site}, where drives are kept for a job that goes first"
    return f"Waiting for another job to finish with {named} at {site}"


def announce_write(run: Run, site: Site, families: Collection[int]) -> None:
    """Record that the job will write for these families, until `withdraw_announcement`."""
    name = _announcement(site, run.job.pk)
    leases.try_take(run, [name], {name: {"families": list(families)}})


def withdraw_announcement(run: Run, site: Site) -> None:
    leases.release(run, [_announcement(site, run.job.pk)])


def open_cartridges(site: Site, families: Collection[int]) -> set[str]:
    in_own_set = Q(set__family__in=families, set__is_open=True)
    members = site.cartridges.filter(in_own_set | Q(family__in=families, state=CartridgeState.OPEN))
    return set(members.values_list("barcode", flat=True))


def awaited_cartridges(site: Site) -> set[str]:
    """Return the cartridges that jobs are queued for, or have announced that they will write to."""
    queued = leases.beginning_with(waiting_prefix(site), _announcement(site, ""))
    barcodes = {code for lease in queued for code in lease.purpose.get("cartridges", ())}
    families = [family for lease in queued for family in lease.purpose.get("families", ())]
    return barcodes | open_cartridges(site, families)


def _reservation(site: Site, job: object) -> str:
    return f"set aside at {site} by {job}"


def _announcement(site: Site, job: object) -> str:
    return f"expected at {site} by {job}"


def _mount_id(job: str) -> str:
    return f"held by {job}"
