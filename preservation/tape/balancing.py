"""The load balancer: when to step in, and how it shares the drives out afresh."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable
from dataclasses import replace
from enum import Enum, auto

from preservation.tape.demand import Haste, Limits, Mount, Open, Picture, Plan, Request
from preservation.tape.dispatch import Round, schedule


class Trigger(Enum):
    QUEUE = auto()
    IMBALANCE = auto()
    WAIT = auto()


def trigger(picture: Picture, limits: Limits) -> Trigger | None:
    if len(picture.waiting) > limits.max_waiting:
        return Trigger.QUEUE
    if imbalance(picture) > limits.max_imbalance:
        return Trigger.IMBALANCE
    if any(picture.now - request.since >= limits.max_wait for request in picture.waiting):
        return Trigger.WAIT
    return None


def imbalance(picture: Picture) -> float:
    """Requests for each mount: those of the most loaded kind, less those of the least."""
    requests, mounts = Counter(map(_kind, picture.waiting)), Counter[Hashable]()
    for mount in picture.mounts:
        if mount.load:
            requests[_kind(mount)] += mount.load
            mounts[_kind(mount)] += 1
    loads = [number / max(1, mounts[kind]) for kind, number in requests.items()]
    return max(loads, default=0) - min(loads, default=0)


def rebalance(picture: Picture, limits: Limits) -> Plan:
    """Place afresh all that are not being served. The caller empties the mounts' queues.

    Each kind gets a mount, the most loaded kinds get what drives are left, and the rest queue.
    """
    pending = [*picture.waiting, *(request for mount in picture.mounts for request in mount.queue)]
    emptied = [replace(mount, queue=()) if mount.queue else mount for mount in picture.mounts]
    now = Round(replace(picture, mounts=emptied), limits)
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


def decide(picture: Picture, limits: Limits) -> Plan:
    """Scheduler and balancer in one, for callers that keep no queues and ask again and again.

    A long wait needs no new deal, since the scheduler itself reserves for whoever is overdue.
    """
    picture = replace(picture, waiting=[_as_due(r, picture.now, limits) for r in picture.waiting])
    plan = schedule(picture, limits)
    if trigger(_after(picture, plan), limits) in (Trigger.QUEUE, Trigger.IMBALANCE):
        return rebalance(picture, limits)
    return plan


def _as_due(request: Request, now: float, limits: Limits) -> Request:
    has_had_enough = request.haste is Haste.PATIENT and now - request.since >= limits.patience
    return replace(request, haste=Haste.ORDINARY) if has_had_enough else request


def _place(now: Round, request: Request) -> None:
    if fit := now.floor.best_fit(request):
        now.placed.append(now.floor.join(request, fit))
    elif isinstance(outcome := now.floor.open(request), Open):
        now.placed.append(outcome)
    else:
        now.delay(request, outcome, insist=True)


def _spread(now: Round, requests: list[Request], mounts: Counter[Hashable]) -> set[str]:
    """Open mounts for the most loaded kind, while any can have one. Returns their requests."""
    queues: defaultdict[Hashable, deque[Request]] = defaultdict(deque)
    for request in requests:
        queues[_kind(request)].append(request)
    opened = set()
    while queues:
        kind = max(queues, key=lambda kind: len(queues[kind]) / max(1, mounts[kind]))
        if isinstance(outcome := now.floor.open(queues[kind].popleft()), Open):
            now.placed.append(outcome)
            opened.add(outcome.request.id)
            mounts[kind] += 1
        if not queues[kind]:
            del queues[kind]
    return opened


def _after(picture: Picture, plan: Plan) -> Picture:
    """The loads that a plan would leave."""
    mounts = {mount.id: mount for mount in picture.mounts}
    for each in plan.placed:
        request = each.request
        if isinstance(each, Open):
            mounts[request.id] = Mount(
                request.id, request.kind, each.drives, request.cartridges, request
            )
        else:
            joined = mounts[each.mount]
            mounts[each.mount] = replace(joined, queue=(*joined.queue, request))
    waiting = [request for request in picture.waiting if request.id in plan.waiting]
    return replace(picture, mounts=list(mounts.values()), waiting=waiting)


def _kind(of: Request | Mount) -> Hashable:
    return of.kind or of.cartridges
