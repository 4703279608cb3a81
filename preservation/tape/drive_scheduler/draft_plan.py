"""Tracks which drives are free, assigned and reserved while the scheduler builds a plan."""

import math
from collections import defaultdict
from dataclasses import dataclass

from preservation.tape.drive_scheduler import requests


@dataclass(slots=True, eq=False)
class PlannedMount:
    """A mount, with what the plan has added to it so far."""

    mount: requests.DriveGroup
    load: int
    gate: float = math.inf  # it accepts no request that came after this time

    @property
    def is_patient(self) -> bool:
        return (
            self.mount.serving is not None and self.mount.serving.haste is requests.Priority.PATIENT
        )


class DraftPlan:
    def __init__(self, picture: requests.SchedulerInput) -> None:
        self._empty = [list(drives) for drives in picture.idle]
        self._free = [len(drives) for drives in picture.idle]  # empty, or in an idle mount
        self._reserved = [0] * len(picture.idle)
        self._claimed: set[str] = set()  # cartridges that are reserved
        self._on: list[list[PlannedMount]] = [[] for _ in picture.idle]
        self._of_kind: defaultdict[str, list[PlannedMount]] = defaultdict(list)
        self._having: dict[str, PlannedMount] = {}
        for mount in picture.mounts:
            self._add(mount)

    def holders(self, request: requests.DriveRequest) -> list[PlannedMount]:
        """Return the mounts that have, or will have, any of the request's cartridges."""
        found = (self._having[code] for code in sorted(request.cartridges) if code in self._having)
        return list(dict.fromkeys(found))

    def best_fit(self, request: requests.DriveRequest) -> PlannedMount | None:
        """Return the least loaded mount that could serve the request."""
        if holders := self.holders(request):
            stand = holders[0]
            is_alike = request.kind and request.kind == stand.mount.kind
            suits = is_alike or request.cartridges <= stand.mount.cartridges
            fits = holders if suits and len(holders) == 1 else []
        else:
            fits = self._of_kind.get(request.kind, []) if request.kind else []
        best = None
        for stand in fits:
            if (best is None or stand.load < best.load) and self._admits(stand, request):
                best = stand
        return best

    def join(self, request: requests.DriveRequest, stand: PlannedMount) -> requests.JoinMount:
        if not stand.load:
            self._free[stand.mount.mover] -= len(stand.mount.drives)
        stand.load += 1
        self._having |= dict.fromkeys(request.cartridges, stand)
        return requests.JoinMount(request, stand.mount.id, ahead=stand.load - 1)

    def open(self, request: requests.DriveRequest) -> requests.OpenMount | requests.WaitReason:
        """Assign all the drives that a request needs, or return why it must wait.

        Drives that have its cartridges are taken first, then empty ones.
        """
        own = self.holders(request)
        if any(stand.load for stand in own):
            return requests.WaitReason.CARTRIDGES
        if max(self._free, default=0) < request.width:
            return requests.WaitReason.DRIVES
        roomy = [
            m for m, free in enumerate(self._free) if free - self._reserved[m] >= request.width
        ]
        if not roomy or not self._claimed.isdisjoint(request.cartridges):
            return requests.WaitReason.TURN
        homes = {stand.mount.mover for stand in own}
        # The tightest fit leaves the widest gaps for others.
        mover = min(
            roomy,
            key=lambda m: (m not in homes, len(self._empty[m]) < request.width, self._free[m]),
        )
        evicted, empty = list(own), self._empty[mover]
        for stand in own:
            self._evict(stand)
        while len(empty) < request.width:
            evicted.append(next(stand for stand in self._on[mover] if not stand.load))
            self._evict(evicted[-1])
        drives = tuple(empty[: request.width])
        del empty[: request.width]
        self._free[mover] -= request.width
        self._add(
            requests.DriveGroup(
                request.id, request.kind, drives, request.cartridges, request, (), mover
            )
        )
        return requests.OpenMount(
            request, mover, drives, tuple(stand.mount.id for stand in evicted)
        )

    def reserve(self, request: requests.DriveRequest, gate: float) -> bool:
        """Reserve a request's cartridges and drives as they fall free. Return if drives are short.

        The mounts that block it accept no request that came after the time `gate`.
        """
        in_the_way = [stand for stand in self.holders(request) if stand.load]
        coming = [0] * len(self._free)  # the drives that fall free with its cartridges
        for stand in in_the_way:
            coming[stand.mount.mover] += len(stand.mount.drives)
        movers = [m for m in range(len(self._free)) if self._size(m) >= request.width]
        if not movers:
            return False
        mover = max(movers, key=lambda m: self._free[m] - self._reserved[m] + coming[m])
        self._reserved[mover] += max(0, request.width - coming[mover])
        self._claimed |= request.cartridges
        is_short = self._free[mover] < self._reserved[mover]
        for stand in in_the_way + (self._on[mover] if is_short else []):
            stand.gate = min(stand.gate, gate)
        return is_short

    def _admits(self, stand: PlannedMount, request: requests.DriveRequest) -> bool:
        mover, width = stand.mount.mover, len(stand.mount.drives)
        if width < request.width or request.since > stand.gate:
            return False
        if stand.is_patient and request.haste is not requests.Priority.PATIENT:
            return False  # once queued, the request could not make the background job yield
        if not stand.load and self._free[mover] - width < self._reserved[mover]:
            return False
        claimed = self._claimed & request.cartridges
        return not claimed or (stand.load > 0 and claimed <= stand.mount.cartridges)

    def _size(self, mover: int) -> int:
        return len(self._empty[mover]) + sum(len(stand.mount.drives) for stand in self._on[mover])

    def _add(self, mount: requests.DriveGroup) -> None:
        stand = PlannedMount(mount, mount.load)
        self._on[mount.mover].append(stand)
        self._of_kind[mount.kind].append(stand)
        if not stand.load:
            self._free[mount.mover] += len(mount.drives)
        for holder in (mount, mount.serving, *mount.queue):
            for code in holder.cartridges if holder else ():
                self._having[code] = stand

    def _evict(self, stand: PlannedMount) -> None:
        mount = stand.mount
        self._on[mount.mover].remove(stand)
        self._of_kind[mount.kind].remove(stand)
        self._empty[mount.mover][:0] = mount.drives
        for code in mount.cartridges:
            if self._having.get(code) is stand:
                del self._having[code]
