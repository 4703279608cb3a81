"""Keeps the writes that share a site to as many as its drives can carry, and to separate sets.

The drive scheduler would serve any number. But each write would then lose its drives to another
before it had read its cartridges back, and would have to mount them again.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass

from django.db import transaction

from preservation.catalogue.models import CartridgeSet, Lease, Site
from preservation.config.current import options
from preservation.jobs import leases
from preservation.jobs.run import Run, current_run
from preservation.storage.ledger.generations import drives_writing, usual_generation


@dataclass(frozen=True)
class Turn:
    """One write, from its first fetch to its last read-back, as its lease tells other writes."""

    drives: int
    family: int | None = None
    # Writes with the same backlog take separate versions of their family, and so can run together.
    backlog: str = ""
    set: str = ""  # the one that it is filling


def drives_for_writes(site: Site) -> int:
    """Return how many drives a site's writes may use together."""
    drives = drives_writing(site, usual_generation(site)).count()
    return max(1, min(drives, options().tape.write_drives or drives))


@contextmanager
def taking(run: Run, site: Site, turn: Turn) -> Iterator[None]:
    """Wait until the other writes leave enough drives, and none of them has the family."""
    name = _name(site, run.job.pk)
    while not _try_to_take(run, site, name, turn):
        run.job.progress["step"] = f"Waiting for another write at {site}"
        leases.pause(run)
    try:
        yield
    finally:
        leases.release(run, [name])


@contextmanager
def if_alone(run: Run, site: Site) -> Iterator[bool]:
    """Keep other writes from beginning. Yields False, and does not, if any is under way."""
    name = _name(site, "one")
    is_alone = _try_to_take(run, site, name, Turn(drives_for_writes(site)))
    try:
        yield is_alone
    finally:
        leases.release(run, [name])


def families_being_written(site: Site) -> set[int | None]:
    return {turn.family for turn in _turns(site).values()}


def free_sets(site: Site, sets: Iterable[CartridgeSet]) -> list[CartridgeSet]:
    """Return the sets that no other write is filling, beginning with the current job's own."""
    others = _turns(site)
    own = others.pop(_current_name(site), None)
    taken = {turn.set for turn in others.values()}
    free = [each for each in sets if str(each.pk) not in taken]
    return sorted(free, key=lambda each: not own or str(each.pk) != own.set)


def keep_set(site: Site, chosen: CartridgeSet) -> None:
    """Keep other writes off a set. Call this in the transaction that chose it."""
    for lease in Lease.objects.filter(resource=_current_name(site)):
        lease.purpose["set"] = str(chosen.pk)
        lease.save(update_fields=["purpose"])


@transaction.atomic
def _try_to_take(run: Run, site: Site, name: str, turn: Turn) -> bool:
    turns = _turns(site)
    turns.pop(_name(site, run.job.pk), None)
    others = turns.values()
    if any(other.family == turn.family and other.backlog != turn.backlog for other in others):
        return False
    if others and turn.drives + sum(other.drives for other in others) > drives_for_writes(site):
        return False
    return leases.try_take(run, [name], {name: asdict(turn)})


def _turns(site: Site) -> dict[str, Turn]:
    held = leases.beginning_with(_name(site, ""))
    return {lease.resource: Turn(**lease.purpose) for lease in held}


def _current_name(site: Site) -> str:
    run = current_run.get()
    return _name(site, run.job.pk if run else "")


def _name(site: Site, job: object) -> str:
    return f"turn to write at {site} for {job}"
