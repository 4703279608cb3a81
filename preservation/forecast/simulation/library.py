"""Carries out, in simulated time, what the product's scheduler and load balancer decide."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import count, islice

from simpy import Environment

from preservation.forecast.simulation.drives_and_arms import DrivesAndArms, SimulatedProcess
from preservation.forecast.simulation.scenario import FileRequest, LibraryScenario, SimulatedLayout
from preservation.forecast.simulation.transfers import (
    OpenSet,
    ParallelTransfer,
    read_transfers,
    width_of,
)
from preservation.tape.scheduler.balancer import rebalance, trigger
from preservation.tape.scheduler.dispatch import schedule
from preservation.tape.scheduler.requests import (
    DriveGroup,
    DrivePlan,
    DriveRequest,
    OpenMount,
    SchedulerInput,
)

_CONSIDERED = 50  # of the waiting requests, the oldest: more would only slow an overloaded run


class LibrarySimulation:
    """Serves file requests under one layout, and records when each ends."""

    def __init__(self, scenario: LibraryScenario, layout: SimulatedLayout) -> None:
        self._scenario, self._layout = scenario, layout
        self._clock = Environment()
        self.machinery = DrivesAndArms(self._clock, scenario.hardware)
        self._idle = self.machinery.drives_by_mover()
        self._mounts: dict[str, DriveGroup] = {}
        self._waiting: dict[str, DriveRequest] = {}
        self._orders: dict[
            str, tuple[FileRequest, SimulatedLayout]
        ] = {}  # that have not ended, by request
        self._filling: dict[str, OpenSet] = {}  # by mount
        self._part_filled: dict[str, list[OpenSet]] = defaultdict(list)  # in no mount, by kind
        self._set_numbers = count()
        self._balancing = False
        self.ends: list[tuple[FileRequest, float]] = []
        self.drive_seconds = 0.0

    def run(self, orders: Iterable[FileRequest]) -> None:
        self._clock.process(self._arrivals(orders))
        self._clock.run()
        if self._orders:
            raise RuntimeError(f"The scheduler never served {len(self._orders)} requests.")

    def _arrivals(self, orders: Iterable[FileRequest]) -> SimulatedProcess:
        for number, order in enumerate(orders):
            yield self._clock.timeout(max(0, order.at - self._clock.now))
            name, layout = str(number), self._layout.for_size(order.size, self._scenario.threshold)
            self._orders[name] = order, layout
            width = width_of(layout, order.scheme, reading=order.offset is not None)
            self._waiting[name] = DriveRequest(
                name,
                f"{layout} {order.scheme}",
                min(width, self._scenario.hardware.drives_per_mover),
                order.at,
                frozenset(
                    transfer.cartridge
                    for transfers in self._reads(order, layout)
                    for transfer in transfers
                ),
            )
            self._schedule()
            if not self._balancing:
                self._balancing = True
                self._clock.process(self._balance())

    def _balance(self) -> SimulatedProcess:
        """Run the load balancer only while a request waits, so that idle years cost nothing."""
        while self._waiting or any(mount.queue for mount in self._mounts.values()):
            period, limits = self._scenario.balance_every, self._scenario.limits
            yield self._clock.timeout(period - self._clock.now % period or period)
            if trigger(picture := self._picture(), limits):
                plan = rebalance(picture, limits)
                held = list(self._waiting.values())
                for mount in picture.mounts:
                    if mount.queue:
                        held += mount.queue
                        self._mounts[mount.id] = replace(mount, queue=())
                self._waiting = {each.id: each for each in sorted(held, key=lambda r: r.since)}
                self._apply(plan)
        self._balancing = False

    def _picture(self) -> SchedulerInput:
        waiting = list(islice(self._waiting.values(), _CONSIDERED))
        return SchedulerInput(self._clock.now, self._idle, list(self._mounts.values()), waiting)

    def _schedule(self) -> None:
        while self._waiting:
            plan = schedule(self._picture(), self._scenario.limits)
            self._apply(plan)
            if plan.waiting:
                return

    def _apply(self, plan: DrivePlan) -> None:
        for step in plan.placed:
            request = self._waiting.pop(step.request.id)
            if isinstance(step, OpenMount):
                for evicted in step.evicted:
                    self._dismantle(self._mounts.pop(evicted))
                idle = self._idle[step.mover]
                idle[:] = [drive for drive in idle if drive not in step.drives]
                mount = DriveGroup(request.id, request.kind, tuple(step.drives), mover=step.mover)
            else:
                mount = self._mounts[step.mount]
            self._mounts[mount.id] = replace(mount, queue=(*mount.queue, request))
            if not mount.serving:
                self._start(mount.id)

    def _dismantle(self, mount: DriveGroup) -> None:
        for drive in mount.drives:
            self.machinery.eject(drive)
        self._idle[mount.mover] += mount.drives
        if mount.id in self._filling:
            self._part_filled[mount.kind].append(self._filling.pop(mount.id))

    def _start(self, name: str) -> None:
        """Take up a mount's next request, or leave it idle."""
        mount = self._mounts[name]
        request, loaded = next(iter(mount.queue), None), self.machinery.loaded(mount.drives)
        self._mounts[name] = replace(
            mount,
            serving=request,
            queue=mount.queue[1:],
            cartridges=loaded | request.cartridges if request else loaded,
        )
        if request:
            self._clock.process(self._serve(mount, request))

    def _serve(self, mount: DriveGroup, request: DriveRequest) -> SimulatedProcess:
        began, (order, layout) = self._clock.now, self._orders[request.id]
        reading = order.offset is not None
        passes = self._reads(order, layout) if reading else self._writes(mount, order, layout)
        for transfers in passes:
            yield from self.machinery.turn(mount.drives, transfers, reading=reading)
        self.drive_seconds += (self._clock.now - began) * len(mount.drives)
        self.ends.append((self._orders.pop(request.id)[0], self._clock.now))
        self._start(mount.id)
        self._schedule()

    def _reads(self, order: FileRequest, layout: SimulatedLayout) -> Iterable[ParallelTransfer]:
        if order.offset is None:
            return ()
        return read_transfers(layout, order, order.offset, self._scenario.hardware.capacity)

    def _writes(
        self, mount: DriveGroup, order: FileRequest, layout: SimulatedLayout
    ) -> Iterable[ParallelTransfer]:
        if mount.id not in self._filling:
            begun, name = self._part_filled[mount.kind], f"new {next(self._set_numbers)}"
            fresh = OpenSet(name, layout, order.scheme, self._scenario.hardware)
            self._filling[mount.id] = begun.pop() if begun else fresh
        return self._filling[mount.id].write_passes(order)
