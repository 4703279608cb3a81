"""A site's queue for drives, as the scheduler sees it. It is made of leases, so the dead drop out.

Every job for a site runs on that site's host, so one clock times them all.
"""

import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from preservation.catalogue import times
from preservation.catalogue.models import Lease, Site
from preservation.config.current import options
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.ledger.job_names import drive_lease
from preservation.tape.balancing import decide
from preservation.tape.demand import Haste, Join, Mount, Open, Picture, Plan, Reason, Request
from preservation.units import counted

Outcome = Open | Join | Reason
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
    """Who holds a site's drives and who waits for them, at one moment."""

    def __init__(self, site: Site, usable: Sequence[str], inventory: Mapping[str, str | None]):
        self._usable = usable
        self._contents = {serial: code for code, serial in inventory.items() if serial}
        self._waiting: dict[str, Purpose] = {}
        self._holding: defaultdict[str, dict[str, Lease]] = defaultdict(dict)
        self._aside: set[str] = set()  # serials and barcodes
        drives, aside = drive_lease(site, ""), _aside(site, "")
        for lease in leases.beginning_with(drives, aside, waiting_prefix(site)):
            if lease.resource.startswith(drives):
                self._holding[str(lease.job_id)][lease.resource.removeprefix(drives)] = lease
            elif lease.resource.startswith(aside):
                self._aside.update(lease.purpose["names"])
            else:
                self._waiting[str(lease.job_id)] = lease.purpose
        for loaded in self._contents.items():  # neither is to be had without the other
            if not self._aside.isdisjoint(loaded):
                self._aside.update(loaded)

    def outcome_for(self, run: Run, purpose: Purpose) -> Outcome:
        """A mount that nobody holds has its drive's serial for an id."""
        me = str(run.job.pk)
        # One that holds drives already must not stand behind those who are waiting for them.
        if me in self._holding:
            plan = self._plan({me: purpose}, aside=())
        elif self._aside.isdisjoint(purpose["cartridges"]):
            plan = self._plan(self._still_waiting(self._aside) | {me: purpose}, self._aside)
        else:
            return Reason.TURN
        return plan.waiting.get(me) or next(each for each in plan.placed if each.request.id == me)

    def turns_out(self, run: Run) -> bool:
        """Those that want what is set aside count too, or they would wait for a whole audit."""
        plan = self._plan(self._still_waiting(barred=()), self._aside)
        return _mount_id(str(run.job.pk)) in plan.yielding

    def _still_waiting(self, barred: Collection[str]) -> dict[str, Purpose]:
        return {
            job: asked
            for job, asked in self._waiting.items()
            if job not in self._holding
            and {*barred}.isdisjoint(asked.get("cartridges", ()))
            and self._fit_for(asked)
        }

    def _fit_for(self, purpose: Purpose) -> set[str]:
        """Those that want drives of another generation are in a queue of their own."""
        return {*self._usable}.intersection(purpose.get("among", self._usable))

    def _plan(self, waiting: Mapping[str, Purpose], aside: Collection[str]) -> Plan:
        held = {serial for drives in self._holding.values() for serial in drives}
        free = [serial for serial in self._usable if serial not in held and serial not in aside]
        mounts = [
            Mount(serial, "", (serial,), frozenset([self._contents[serial]]))
            for serial in free
            if serial in self._contents
        ]
        mounts += [self._mount(job, drives) for job, drives in self._holding.items()]
        empty = [serial for serial in free if serial not in self._contents]
        requests = [self._request(job, purpose) for job, purpose in waiting.items()]
        return decide(Picture(time.time(), [empty], mounts, requests), options().scheduler.limits)

    def _mount(self, job: str, drives: Mapping[str, Lease]) -> Mount:
        asked = [self._request(job, lease.purpose) for lease in drives.values()]
        loaded = frozenset(self._contents[serial] for serial in drives if serial in self._contents)
        return Mount(
            _mount_id(job),
            "",
            tuple(serial for serial in self._usable if serial in drives),
            loaded.union(*(request.cartridges for request in asked)),
            min(asked, key=lambda request: request.since),
        )

    def _request(self, job: str, purpose: Purpose) -> Request:
        since = purpose.get("since", 0)
        return Request(
            job,
            "",  # a write's family and target come down to the cartridges of their open set
            min(purpose.get("drives", 1), len(self._fit_for(purpose))),
            since if since <= times.horizon().timestamp() else 0,  # so that it is not starved
            frozenset(purpose.get("cartridges", ())),
            Haste[purpose.get("haste", "ORDINARY")],
        )


@contextmanager
def in_queue(run: Run, site: Site, purpose: Purpose) -> Iterator[None]:
    """Be seen to wait. Afterwards the job's progress names the step that it was at before."""
    notice, step = f"{waiting_prefix(site)}{run.job.pk}", run.job.progress.get("step")
    while not leases.try_take(run, [notice], {notice: purpose}):
        leases.pause(run)
    try:
        yield
    finally:
        leases.release(run, [notice])
        run.job.progress["step"] = step or run.job.kind
    run.remember()


@contextmanager
def reserving(run: Run, site: Site, names: Collection[str]) -> Iterator[None]:
    """Have the queue give nobody these drives and cartridges, by serial or barcode."""
    notice = _aside(site, run.job.pk)
    while not leases.try_take(run, [notice], {notice: {"names": list(names)}}):
        leases.pause(run)
    try:
        yield
    finally:
        leases.release(run, [notice])


def describe_wait(site: Site, outcome: Outcome, barcodes: Collection[str], drives: int) -> str:
    named = ", ".join(sorted(barcodes)[:_MOST_NAMED])
    if len(barcodes) > _MOST_NAMED:
        named += f" and {len(barcodes) - _MOST_NAMED} more"
    match outcome:
        case Join(ahead=ahead) if ahead:
            return f"Queued for {named} at {site}, behind {counted(ahead, 'job')}"
        case Reason.DRIVES:
            return f"Waiting for {counted(drives, 'drive')} at {site}"
        case Reason.TURN:
            return f"Waiting at {site}, where drives are kept for a job that goes first"
    return f"Waiting for another job to finish with {named} at {site}"


def announce_write(run: Run, site: Site, families: Collection[int]) -> None:
    """Say that the job is to write for these families, until `withdraw_announcement`."""
    name = _expectation(site, run.job.pk)
    leases.try_take(run, [name], {name: {"families": list(families)}})


def withdraw_announcement(run: Run, site: Site) -> None:
    leases.release(run, [_expectation(site, run.job.pk)])


def open_cartridges(site: Site, families: Collection[int]) -> set[str]:
    members = site.cartridges.filter(set__family__in=families, set__is_open=True)
    return set(members.values_list("barcode", flat=True))


def awaited_cartridges(site: Site) -> set[str]:
    """The cartridges that jobs are queued for."""
    queued = leases.beginning_with(waiting_prefix(site), _expectation(site, ""))
    barcodes = {code for lease in queued for code in lease.purpose.get("cartridges", ())}
    families = [family for lease in queued for family in lease.purpose.get("families", ())]
    return barcodes | open_cartridges(site, families)


def _aside(site: Site, job: object) -> str:
    return f"set aside at {site} by {job}"


def _expectation(site: Site, job: object) -> str:
    return f"expected at {site} by {job}"


def _mount_id(job: str) -> str:
    return f"held by {job}"
