"""The load balancer, which shares out the drives afresh when the queues become uneven."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable
from dataclasses import replace
from enum import Enum, auto

from preservation.tape.drive_scheduler.dispatch import SchedulingRound, schedule
from preservation.tape.drive_scheduler.requests import (
    DriveGroup,
    DrivePlan,
    DriveRequest,
    OpenMount,
    Priority,
    SchedulerInput,
    SchedulerLimits,
)


class Trigger(Enum):
    """The limit that was passed, and so calls for rebalancing."""

    QUEUE = auto()
    IMBALANCE = auto()
    WAIT = auto()


def trigger(picture: SchedulerInput, limits: SchedulerLimits) -> Trigger | None:
    if len(picture.waiting) > limits.max_waiting:
        return Trigger.QUEUE
    if imbalance(picture) > limits.max_imbalance:
        return Trigger.IMBALANCE
    if any(picture.now - request.since >= limits.max_wait for request in picture.waiting):
        return Trigger.WAIT
    return None


def imbalance(picture: SchedulerInput) -> float:
    """Return the requests per mount of the busiest kind, minus those of the least busy."""
    requests, mounts = Counter(map(_kind, picture.waiting)), Counter[Hashable]()
    for mount in picture.mounts:
        if mount.load:
            requests[_kind(mount)] += mount.load
            mounts[_kind(mount)] += 1
    loads = [number / max(1, mounts[kind]) for kind, number in requests.items()]
    return max(loads, default=0) - min(loads, default=0)


def rebalance(picture: SchedulerInput, limits: SchedulerLimits) -> DrivePlan:
    """Place afresh every request that is not being served. The caller empties the mounts' queues.

    Each kind gets a mount, the busiest kinds get the drives that are left, and the rest queue.
    """
    pending = [*picture.waiting, *(request for mount in picture.mounts for request in mount.queue)]
    emptied = [replace(mount, queue=()) if mount.queue else mount for mount in picture.mounts]
    now = SchedulingRound(replace(picture, mounts=emptied), limits)
    later = []
    for request in now.in_turn(pending, favour_mounted=False):
        if now.stands_back(request):
            continue
        if (fit := now.floor.best_fit(request)) and fit.load:
            later.append(request)
        else:
            _place(now, request)
    mounts = Counter(_kind(mount) for mount in emptied if mount.load)
    mounts.update(_kind(decision.request) for decision in now.placed)
    opened = _spread(now, later, mounts)
    for request in later:
        if request.id not in opened:
            _place(now, request)
    return now.plan()


def decide(picture: SchedulerInput, limits: SchedulerLimits) -> DrivePlan:
    """Schedule, and rebalance if need be, for callers that keep no queues and ask repeatedly.

    A long wait triggers no rebalancing, since the scheduler reserves drives for overdue requests.
    """
    picture = replace(picture, waiting=[_as_due(r, picture.now, limits) for r in picture.waiting])
    plan = schedule(picture, limits)
    if trigger(_after(picture, plan), limits) in (Trigger.QUEUE, Trigger.IMBALANCE):
        return rebalance(picture, limits)
    return plan


def _as_due(request: DriveRequest, now: float, limits: SchedulerLimits) -> DriveRequest:
    has_had_enough = request.haste is Priority.PATIENT and now - request.since >= limits.patience
    return replace(request, haste=Priority.ORDINARY) if has_had_enough else request


def _place(now: SchedulingRound, request: DriveRequest) -> None:
    if fit := now.floor.best_fit(request):
        now.placed.append(now.floor.join(request, fit))
    elif isinstance(outcome := now.floor.open(request), OpenMount):
        now.placed.append(outcome)
    else:
        now.delay(request, outcome, insist=True)


def _spread(
    now: SchedulingRound, requests: list[DriveRequest], mounts: Counter[Hashable]
) -> set[str]:
    """Open more mounts, busiest kind first, while drives last. Return the ids of those placed."""
    queues: defaultdict[Hashable, deque[DriveRequest]] = defaultdict(deque)
    for request in requests:
        queues[_kind(request)].append(request)
    opened = set()
    while queues:
        kind = max(queues, key=lambda kind: len(queues[kind]) / max(1, mounts[kind]))
        if isinstance(outcome := now.floor.open(queues[kind].popleft()), OpenMount):
            now.placed.append(outcome)
            opened.add(outcome.request.id)
            mounts[kind] += 1
        if not queues[kind]:
            del queues[kind]
    return opened


def _after(picture: SchedulerInput, plan: DrivePlan) -> SchedulerInput:
    """Return the scheduler's input as it would be once the plan had been carried out."""
    mounts = {mount.id: mount for mount in picture.mounts}
    for each in plan.placed:
        request = each.request
        if isinstance(each, OpenMount):
            mounts[request.id] = DriveGroup(
                request.id, request.kind, each.drives, request.cartridges, request
            )
        else:
            joined = mounts[each.mount]
            mounts[each.mount] = replace(joined, queue=(*joined.queue, request))
    waiting = [request for request in picture.waiting if request.id in plan.waiting]
    return replace(picture, mounts=list(mounts.values()), waiting=waiting)


def _kind(of: DriveRequest | DriveGroup) -> Hashable:
    return of.kind or of.cartridges
