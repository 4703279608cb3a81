"""Reads copies at a site whose library is on another host.

A child job there reads what is wanted and puts it in the bucket, chunk by chunk, staying only a few
ahead of the requester. It takes drives but no write lease, and the requester holds no drive
meanwhile, so two sites can read from each other at once. The requester verifies the bytes.
"""

import struct
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from django.utils import timezone

from preservation.catalogue.models import ACTIVE, Copy, Job, JobState, Site, Strip
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.jobs import leases
from preservation.jobs.dead_workers import is_held
from preservation.jobs.queue import reserve
from preservation.jobs.registry import handles, periodic
from preservation.jobs.run import Interrupted, Run
from preservation.jobs.runner import follow
from preservation.layouts.damage import DamageLog, Fault
from preservation.packages.assembly import Receiver, Trust
from preservation.ranges import Ranges
from preservation.storage.backends.libraries import SiteOffline
from preservation.storage.bucket import (
    ArrivedDamaged,
    Bucket,
    BucketOffline,
    NotInBucket,
    configured_bucket,
)
from preservation.storage.ledger.lookups import site_named
from preservation.storage.reading import site_reads
from preservation.tape.drive_scheduler.requests import Priority
from preservation.units import MIB

_HEADER = struct.Struct(">QQIB")  # copy, offset, length, trust

READ_OUT = "read out"
CHUNK_SIZE = 64 * MIB
MOST_AHEAD = 4  # chunks in the bucket

_FOLDER = "readouts/"

_Readings = Sequence[tuple[Copy | Strip, Receiver]]


class RemoteReadFailed(Unfinished):
    """The other host could not finish, which says nothing about its copies."""


def read_remotely(run: Run, site: Site, readings: _Readings, **choices: Any) -> DamageLog:
    """Do what `read_and_record` does, or with `strips=True` `read_strips`, on another host."""
    wanted = [[row.pk, [[s.start, s.stop] for s in each.wanted()]] for row, each in readings]
    job = reserve(
        READ_OUT,
        site=site.name,
        wanted=wanted,
        haste=run.haste.name,
        asker=run.job.attempts,
        drives=run.drive_budget,
        **choices,
    )
    inbox = _Inbox(run, readings)
    try:
        follow(job, inbox.collect)
        if job.ended_at:
            inbox.collect(job)
    except (ArrivedDamaged, BucketOffline, NotInBucket) as error:
        raise RemoteReadFailed(str(error)) from error
    finally:
        _cancel(job)
    run.remember(mounts=run.job.progress.get("mounts", 0) + job.progress.get("mounts", 0))
    if job.state != JobState.DONE:
        raise RemoteReadFailed(job.error)
    damage = DamageLog()
    for barcode, fault, group, start, stop in job.result["damage"]:
        damage[barcode, Fault(fault)].rows[group].add(range(start, stop))
    return damage


@handles(READ_OUT, at_site=True)
def send(
    run: Run,
    site: str,
    wanted: list[Any],
    haste: str,
    asker: int,
    drives: int | None = None,
    strips: bool = False,
) -> dict[str, Any]:
    """Read byte ranges into the bucket. `wanted` has them by the key of a copy, or else a strip."""
    run.haste, run.drive_budget = Priority[haste], drives
    outbox = _Outbox(run)
    run.job.progress["parcels"] = [run.job.attempts, 0]
    spans: defaultdict[int, Ranges] = defaultdict(Ranges)  # several recalls may want one copy
    for copy, found in wanted:
        for span in found:
            spans[copy].add(range(*span))
    run.step(f"Reading from {site}", sum(map(len, spans.values())))
    outbox.require_asker()
    to = {key: _Forwarder(spans[key], partial(outbox.add, key)) for key in spans}
    try:
        if strips:
            rows = Strip.objects.filter(pk__in=spans).select_related("cartridge", "group")
            strip_readings = [(row, to[row.pk]) for row in rows]
            damage = site_reads.read_strips(run, site_named(site), strip_readings)
        else:
            copies = Copy.objects.select_related("version", "container__target__site")
            readings = [(copy, to[copy.pk]) for copy in copies.filter(pk__in=spans)]
            damage = site_reads.read_and_record(run, site_named(site), readings)
    except (site_reads.OutOfReach, SiteOffline):
        outbox.post()  # with another copy's bytes, these may yet make a whole
        raise
    outbox.post()
    return {
        "damage": [
            [barcode, fault.value, group, rows.start, rows.stop]
            for (barcode, fault), found in damage.items()
            for group, runs in found.rows.items()
            for rows in runs
        ]
    }


@periodic
def remove_abandoned_chunks() -> None:
    """Remove the chunks that nobody will collect, as after a kill."""
    if not (options().bucket.name and Job.objects.filter(kind=READ_OUT).exists()):
        return
    keys = _bucket().keys(_FOLDER)  # listed first: a chunk is younger than its job
    jobs = Job.objects.filter(kind=READ_OUT, parent__state=JobState.RUNNING)
    awaited = tuple(_folder(job) for job in jobs if _is_awaited(job))
    for key in keys:
        if not key.startswith(awaited):
            _bucket().delete(key)


@dataclass
class _Forwarder:
    """Passes bytes, and the end of each reading, on to an assembly on another host."""

    unsure: Ranges
    forward: Callable[[int, bytes | memoryview, Trust], None]

    def wanted(self) -> list[range]:
        return list(self.unsure)

    def accept(self, offset: int, data: bytes | memoryview, trust: Trust) -> None:
        self.forward(offset, data, trust)
        if trust is Trust.SURE:
            self.unsure.remove(range(offset, offset + len(data)))

    def settle(self) -> None:
        self.forward(0, b"", Trust.FILLER)


class _Outbox:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._chunk = run.scratch / "parcel"
        self._posted = 0

    def add(self, copy: int, offset: int, data: bytes | memoryview, trust: Trust) -> None:
        if append_to_chunk(self._chunk, ByteRun(copy, offset, data, trust)) >= CHUNK_SIZE:
            self.post()

    def post(self) -> None:
        if not self._chunk.exists():
            return
        job, bucket = self._run.job, _bucket()
        self.require_asker()
        oldest = self._posted - MOST_AHEAD
        while oldest >= 0 and bucket.exists(_key(job, job.attempts, oldest)):
            leases.pause(self._run)
            self.require_asker()
        bucket.put(_key(job, job.attempts, self._posted), self._chunk)
        self._chunk.unlink()
        self._posted += 1
        self._run.remember(parcels=[job.attempts, self._posted])

    def require_asker(self) -> None:
        if not _is_awaited(self._run.job):
            raise Interrupted("The job that asked for these bytes has stopped.")


class _Inbox:
    def __init__(self, run: Run, readings: _Readings) -> None:
        self._run = run
        self._assemblies = defaultdict(list)
        for copy, assembly in readings:
            self._assemblies[copy.pk].append(assembly)
        self._attempt = self._taken = 0

    def collect(self, job: Job) -> None:
        self._run.advance(0)
        attempt, posted = job.progress.get("parcels", (0, 0))
        if attempt != self._attempt:
            if self._taken:  # bytes that were hashed as they passed may now be written over
                for assembly in chain(*self._assemblies.values()):
                    assembly.settle()
            self._attempt, self._taken = attempt, 0
        chunk = self._run.scratch / "parcel"
        while self._taken < posted:
            key = _key(job, attempt, self._taken)
            _bucket().get(key, chunk)
            _bucket().delete(key)
            for copy, offset, data, trust in runs_in_chunk(chunk):
                for assembly in self._assemblies[copy]:
                    if data:
                        assembly.accept(offset, data, trust)
                    else:
                        assembly.settle()
                self._run.advance(len(data))
            chunk.unlink()
            self._taken += 1


def _is_awaited(job: Job) -> bool:
    askers = Job.objects.filter(children=job, children__cancelled_at=None)
    return any(map(is_held, askers.filter(attempts=job.arguments["asker"])))


def _cancel(job: Job) -> None:
    Job.objects.filter(pk=job.pk, state__in=ACTIVE, cancelled_at=None).update(
        cancelled_at=timezone.now(), cancelled_by="the job that asked for it"
    )
    with suppress(Unfinished):  # the bucket is offline: `remove_abandoned_chunks` will do it
        for key in _bucket().keys(_folder(job)):
            _bucket().delete(key)


def _bucket() -> Bucket:
    if not (bucket := configured_bucket()):
        raise RemoteReadFailed("This host has no bucket through which to read from another.")
    return bucket


def _folder(job: Job) -> str:
    return f"{_FOLDER}{job.pk}/"


def _key(job: Job, attempt: int, number: int) -> str:
    return f"{_folder(job)}{attempt}.{number}"


class ByteRun(NamedTuple):
    """Consecutive bytes of one copy, as a chunk carries them."""

    copy: int
    offset: int  # in the packed bag
    data: bytes | memoryview  # empty at the end of a reading
    trust: Trust


def append_to_chunk(chunk: Path, extract: ByteRun) -> int:
    """Add the bytes to a chunk's file, and return the file's size."""
    copy, offset, data, trust = extract
    with chunk.open("ab") as file:
        file.write(_HEADER.pack(copy, offset, len(data), trust.value))
        file.write(data)
        return file.tell()


def runs_in_chunk(chunk: Path) -> Iterator[ByteRun]:
    with chunk.open("rb") as file:
        while header := file.read(_HEADER.size):
            copy, offset, length, trust = _HEADER.unpack(header)
            yield ByteRun(copy, offset, file.read(length), Trust(trust))
