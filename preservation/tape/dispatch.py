"""The main scheduler: a lightly loaded mount, or else idle drives, or else any mount, or wait.

It keeps no state, so jobs in different processes that see one picture come to one plan.
"""

from collections.abc import Iterable

from preservation.tape.demand import Haste, Join, Limits, Open, Picture, Plan, Reason, Request
from preservation.tape.floor import Floor

_HEAD_START = {Haste.URGENT: 1, Haste.ORDINARY: 0, Haste.PATIENT: -1}  # times `max_wait`


def schedule(picture: Picture, limits: Limits) -> Plan:
    """Place the waiting requests. Those in the mounts' queues stay there."""
    now = Round(picture, limits)
    for request in now.in_turn(picture.waiting, favour_mounted=True):
        if now.stands_back(request):
            continue
        fit = now.floor.best_fit(request)
        if fit and fit.load <= limits.light_load:
            now.placed.append(now.floor.join(request, fit))
        elif isinstance(outcome := now.floor.open(request), Open):
            now.placed.append(outcome)
        elif fit:
            now.placed.append(now.floor.join(request, fit))
        else:
            now.delay(request, outcome)
    return now.plan()


class Round:
    """One plan in the making, and the rules of precedence that every plan keeps."""

    def __init__(self, picture: Picture, limits: Limits) -> None:
        self.floor = Floor(picture)
        self.placed: list[Open | Join] = []
        self._picture = picture
        self._max_wait = limits.max_wait
        self._waiting: dict[str, Reason] = {}
        self._yielding: set[str] = set()
        self._patient = [
            (mount, mount.serving)
            for mount in picture.mounts
            if mount.serving and mount.serving.haste is Haste.PATIENT
        ]
        self._is_pressed = False  # a request that audits must not delay is waiting
        self._is_short = False  # a reservation is still collecting drives

    def in_turn(self, requests: Iterable[Request], *, favour_mounted: bool) -> list[Request]:
        """Oldest first, but for head starts. These are finite, so nobody is passed for ever."""
        requests = list(requests)
        any_urgent = any(request.haste is Haste.URGENT for request in requests)

        def turn(request: Request) -> tuple[bool, float, float, str]:
            starts = _HEAD_START[request.haste]
            starts += favour_mounted and bool(request.cartridges and self.floor.holders(request))
            moment = request.since - starts * self._max_wait if starts else request.since
            return any_urgent and request.haste is Haste.PATIENT, moment, request.since, request.id

        return sorted(requests, key=turn)

    def stands_back(self, request: Request) -> bool:
        """Patient work takes nothing while pressing work waits."""
        if held := self._is_pressed and request.haste is Haste.PATIENT:
            self._waiting[request.id] = Reason.TURN
        return held

    def delay(self, request: Request, reason: Reason, *, insist: bool = False) -> None:
        """Leave it waiting. If it is pressing, what it needs is kept for it from now on."""
        self._waiting[request.id] = reason
        insist |= request.haste is Haste.URGENT
        if not (insist or self._picture.now - request.since >= self._max_wait):
            return
        if not self._is_short:  # one collects at a time, or a crowd would idle every mover
            # Those that came before it was overdue may still share a mount. They are finite.
            gate = request.since if insist else request.since + self._max_wait
            self._is_short = self.floor.reserve(request, gate)
        if request.haste is not Haste.PATIENT:
            self._is_pressed = True
            self._ask_for_way(request, reason)

    def plan(self) -> Plan:
        return Plan(self.placed, self._waiting, frozenset(self._yielding))

    def _ask_for_way(self, request: Request, reason: Reason) -> None:
        for mount, patient in self._patient:
            if reason is Reason.CARTRIDGES and mount.cartridges.isdisjoint(request.cartridges):
                continue
            # One that has just been let in before this request is not turned out for it at once.
            is_fresh = request.since < patient.since > self._picture.now - self._max_wait
            if request.haste is Haste.URGENT or not is_fresh:
                self._yielding.add(mount.id)
