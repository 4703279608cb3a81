"""A library's drives while one plan is being made: what is free, promised and reserved."""

import math
from collections import defaultdict
from dataclasses import dataclass

from preservation.tape.demand import Haste, Join, Mount, Open, Picture, Reason, Request


@dataclass(slots=True, eq=False)
class Stand:
    """A mount, with what the plan has added to it so far."""

    mount: Mount
    load: int
    gate: float = math.inf  # it is fed no request that came later

    @property
    def is_patient(self) -> bool:
        return self.mount.serving is not None and self.mount.serving.haste is Haste.PATIENT


class Floor:
    def __init__(self, picture: Picture) -> None:
        self._empty = [list(drives) for drives in picture.idle]
        self._free = [len(drives) for drives in picture.idle]  # empty, or in an idle mount
        self._reserved = [0] * len(picture.idle)
        self._claimed: set[str] = set()  # cartridges that are reserved
        self._on: list[list[Stand]] = [[] for _ in picture.idle]
        self._of_kind: defaultdict[str, list[Stand]] = defaultdict(list)
        self._having: dict[str, Stand] = {}
        for mount in picture.mounts:
            self._add(mount)

    def holders(self, request: Request) -> list[Stand]:
        """The mounts that have, or are to have, any of its cartridges."""
        found = (self._having[code] for code in sorted(request.cartridges) if code in self._having)
        return list(dict.fromkeys(found))

    def best_fit(self, request: Request) -> Stand | None:
        """The least loaded mount that could serve it."""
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

    def join(self, request: Request, stand: Stand) -> Join:
        if not stand.load:
            self._free[stand.mount.mover] -= len(stand.mount.drives)
        stand.load += 1
        self._having |= dict.fromkeys(request.cartridges, stand)
        return Join(request, stand.mount.id, ahead=stand.load - 1)

    def open(self, request: Request) -> Open | Reason:
        """All the drives that it needs or none: those with its cartridges, then empty ones."""
        own = self.holders(request)
        if any(stand.load for stand in own):
            return Reason.CARTRIDGES
        if max(self._free, default=0) < request.width:
            return Reason.DRIVES
        roomy = [
            m for m, free in enumerate(self._free) if free - self._reserved[m] >= request.width
        ]
        if not roomy or not self._claimed.isdisjoint(request.cartridges):
            return Reason.TURN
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
        self._add(Mount(request.id, request.kind, drives, request.cartridges, request, (), mover))
        return Open(request, mover, drives, tuple(stand.mount.id for stand in evicted))

    def reserve(self, request: Request, gate: float) -> bool:
        """Keep its cartridges and drives for it as they fall free. True if drives are short.

        The mounts in its way are fed no request that came after `gate`.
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

    def _admits(self, stand: Stand, request: Request) -> bool:
        mover, width = stand.mount.mover, len(stand.mount.drives)
        if width < request.width or request.since > stand.gate:
            return False
        if stand.is_patient and request.haste is not Haste.PATIENT:
            return False  # in its queue, nobody would ask it to give way
        if not stand.load and self._free[mover] - width < self._reserved[mover]:
            return False
        claimed = self._claimed & request.cartridges
        return not claimed or (stand.load > 0 and claimed <= stand.mount.cartridges)

    def _size(self, mover: int) -> int:
        return len(self._empty[mover]) + sum(len(stand.mount.drives) for stand in self._on[mover])

    def _add(self, mount: Mount) -> None:
        stand = Stand(mount, mount.load)
        self._on[mount.mover].append(stand)
        self._of_kind[mount.kind].append(stand)
        for code in mount.cartridges:
            self._having[code] = stand
        if not stand.load:
            self._free[mount.mover] += len(mount.drives)
        for request in (mount.serving, *mount.queue):
            for code in request.cartridges if request else ():
                self._having[code] = stand

    def _evict(self, stand: Stand) -> None:
        mount = stand.mount
        self._on[mount.mover].remove(stand)
        self._of_kind[mount.kind].remove(stand)
        self._empty[mount.mover][:0] = mount.drives
        for code in mount.cartridges:
            if self._having.get(code) is stand:
                del self._having[code]
