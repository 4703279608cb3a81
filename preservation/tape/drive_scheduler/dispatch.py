"""The main scheduler. It gives a request a lightly loaded mount, else idle drives, else any mount.

It keeps no state, so jobs in different processes that see the same input reach the same plan.
"""

from collections.abc import Iterable

from preservation.tape.drive_scheduler.draft_plan import DraftPlan
from preservation.tape.drive_scheduler.requests import (
    DrivePlan,
    DriveRequest,
    JoinMount,
    OpenMount,
    Priority,
    SchedulerInput,
    SchedulerLimits,
    WaitReason,
)

_HEAD_START = {Priority.URGENT: 1, Priority.ORDINARY: 0, Priority.PATIENT: -1}  # times `max_wait`


def schedule(picture: SchedulerInput, limits: SchedulerLimits) -> DrivePlan:
    """Place the waiting requests. Requests already in a mount's queue stay there."""
    now = SchedulingRound(picture, limits)
    for request in now.in_turn(picture.waiting, favour_mounted=True):
        if now.stands_back(request):
            continue
        fit = now.floor.best_fit(request)
        if fit and fit.load <= limits.light_load:
            now.placed.append(now.floor.join(request, fit))
        elif isinstance(outcome := now.floor.open(request), OpenMount):
            now.placed.append(outcome)
        elif fit:
            now.placed.append(now.floor.join(request, fit))
        else:
            now.delay(request, outcome)
    return now.plan()


class SchedulingRound:
    """Builds one plan, applying the rules of precedence that the balancer also follows."""

    def __init__(self, picture: SchedulerInput, limits: SchedulerLimits) -> None:
        self.floor = DraftPlan(picture)
        self.placed: list[OpenMount | JoinMount] = []
        self._picture = picture
        self._max_wait = limits.max_wait
        self._waiting: dict[str, WaitReason] = {}
        self._yielding: set[str] = set()
        self._patient = [
            (mount, mount.serving)
            for mount in picture.mounts
            if mount.serving and mount.serving.haste is Priority.PATIENT
        ]
        self._is_pressed = False  # a request that audits must not delay is waiting
        self._is_short = False  # a reservation is still collecting drives

    def in_turn(
        self, requests: Iterable[DriveRequest], *, favour_mounted: bool
    ) -> list[DriveRequest]:
        """Sort requests by age plus a head start, which is finite so that none waits for ever."""
        requests = list(requests)
        any_urgent = any(request.haste is Priority.URGENT for request in requests)

        def turn(request: DriveRequest) -> tuple[bool, float, float, str]:
            starts = _HEAD_START[request.haste]
            starts += favour_mounted and bool(request.cartridges and self.floor.holders(request))
            moment = request.since - starts * self._max_wait if starts else request.since
            goes_last = any_urgent and request.haste is Priority.PATIENT
            return goes_last, moment, request.since, request.id

        return sorted(requests, key=turn)

    def stands_back(self, request: DriveRequest) -> bool:
        """Hold back a background request while overdue work waits. Return whether it was held."""
        if held := self._is_pressed and request.haste is Priority.PATIENT:
            self._waiting[request.id] = WaitReason.TURN
        return held

    def delay(self, request: DriveRequest, reason: WaitReason, *, insist: bool = False) -> None:
        """Leave a request waiting. If it is urgent or overdue, reserve what it needs."""
        self._waiting[request.id] = reason
        insist |= request.haste is Priority.URGENT
        if not (insist or self._picture.now - request.since >= self._max_wait):
            return
        if not self._is_short:  # only one reserves at a time, or every mover could stand idle
            # Requests that came before it was overdue may still join a mount.
            gate = request.since if insist else request.since + self._max_wait
            self._is_short = self.floor.reserve(request, gate)
        if request.haste is not Priority.PATIENT:
            self._is_pressed = True
            self._ask_for_way(request, reason)

    def plan(self) -> DrivePlan:
        return DrivePlan(self.placed, self._waiting, frozenset(self._yielding))

    def _ask_for_way(self, request: DriveRequest, reason: WaitReason) -> None:
        for mount, patient in self._patient:
            if reason is WaitReason.CARTRIDGES and mount.cartridges.isdisjoint(request.cartridges):
                continue
            # Background work that has only just been given its drives keeps them for a while.
            is_fresh = request.since < patient.since > self._picture.now - self._max_wait
            if request.haste is Priority.URGENT or not is_fresh:
                self._yielding.add(mount.id)
