"""Simulates a library's drives and arms as they carry out what the real scheduler decides."""

from collections import defaultdict
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, islice
from typing import Any

from simpy import Environment, Event, Resource

from preservation.forecast.simulation.scenario import (
    FileRequest,
    Hardware,
    LibraryScenario,
    SimulatedLayout,
)
from preservation.forecast.simulation.transfers import (
    OpenSet,
    ParallelTransfer,
    TapeTransfer,
    read_transfers,
    width_of,
)
from preservation.tape.drive_scheduler.balancer import rebalance, trigger
from preservation.tape.drive_scheduler.dispatch import schedule
from preservation.tape.drive_scheduler.requests import (
    DriveGroup,
    DrivePlan,
    DriveRequest,
    OpenMount,
    SchedulerInput,
)

SimulatedProcess = Generator[Event, Any, None]

_CONSIDERED = 50  # of the waiting requests, the oldest: more would only slow an overloaded run


@dataclass
class _Drive:
    cartridge: str = ""
    ejection: Event | None = None


class DrivesAndArms:
    """A library's hardware. A cartridge stays in its drive until another needs the drive."""

    def __init__(self, clock: Environment, hardware: Hardware) -> None:
        self._clock, self._hardware = clock, hardware
        self._arms = Resource(clock, hardware.arms)
        self._drives = {str(number): _Drive() for number in range(hardware.drives)}
        self._returning: dict[str, Event] = {}  # by cartridge
        self.mounts = 0
        self.arm_seconds = 0.0

    def drives_by_mover(self) -> list[list[str]]:
        names, each = list(self._drives), self._hardware.drives_per_mover
        return [names[first : first + each] for first in range(0, len(names), each)]

    def loaded(self, drives: Sequence[str]) -> frozenset[str]:
        return frozenset(filter(None, (self._drives[name].cartridge for name in drives)))

    def eject(self, name: str) -> None:
        drive = self._drives[name]
        if cartridge := drive.cartridge:
            drive.cartridge = ""
            drive.ejection = self._clock.process(self._put_away(cartridge))
            self._returning[cartridge] = drive.ejection

    def turn(
        self, drives: Sequence[str], legs: ParallelTransfer, *, reading: bool
    ) -> SimulatedProcess:
        """Mount the cartridges and stream them. With too few drives, they take turns."""
        hardware, loaded = self._hardware, self.loaded(drives)
        legs = sorted(legs, key=lambda transfer: transfer.cartridge not in loaded)
        for first in range(0, len(legs), len(drives)):
            turn = legs[first : first + len(drives)]
            wanted = {transfer.cartridge for transfer in turn}
            spare = [name for name in drives if self._drives[name].cartridge not in wanted]
            present = self.loaded(drives)
            absent = [transfer for transfer in turn if transfer.cartridge not in present]
            changes = [self._change(*pair) for pair in zip(spare, absent, strict=False)]
            if len(changes) == 1:  # the common case, and cheaper without a process
                yield from changes[0]
            elif changes:
                yield self._clock.all_of([self._clock.process(change) for change in changes])
            # A cartridge that has stayed in its drive since a write is still at its end.
            seeking = (reading and len(absent) < len(turn)) or any(
                not transfer.from_start for transfer in absent
            )
            streaming = max(transfer.length for transfer in turn) / hardware.rate
            yield self._clock.timeout(
                hardware.locate * seeking + streaming + hardware.sync * (not reading)
            )

    def _change(self, name: str, transfer: TapeTransfer) -> SimulatedProcess:
        self.eject(name)
        drive = self._drives[name]
        for ejection in (drive.ejection, self._returning.get(transfer.cartridge)):
            if ejection and not ejection.processed:
                yield ejection
        drive.cartridge = transfer.cartridge
        self.mounts += 1
        yield from self._carry()
        yield self._clock.timeout(self._hardware.load)

    def _put_away(self, cartridge: str) -> SimulatedProcess:
        yield self._clock.timeout(self._hardware.rewind + self._hardware.unload)
        yield from self._carry()
        self._returning.pop(cartridge, None)

    def _carry(self) -> SimulatedProcess:
        with self._arms.request() as arm:
            yield arm
            yield self._clock.timeout(self._hardware.move)
        self.arm_seconds += self._hardware.move


class LibrarySimulation:
    """Serves file requests under one layout, and records when each ends."""

    def __init__(self, scenario: LibraryScenario, layout: SimulatedLayout) -> None:
        self._scenario, self._layout = scenario, layout
        self._clock = Environment()
        self.machinery = DrivesAndArms(self._clock, scenario.hardware)
        self._idle = self.machinery.drives_by_mover()
        self._mounts: dict[str, DriveGroup] = {}
        self._waiting: dict[str, DriveRequest] = {}
        self._orders: dict[str, tuple[FileRequest, SimulatedLayout]] = {}  # unfinished, by request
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
            kind = f"{layout} {order.scheme}"
            drives = min(width, self._scenario.hardware.drives_per_mover)
            cartridges = frozenset(each.cartridge for each in chain(*self._reads(order, layout)))
            self._waiting[name] = DriveRequest(name, kind, drives, order.at, cartridges)
            self._schedule()
            if not self._balancing:
                self._balancing = True
                self._clock.process(self._balance())

    def _balance(self) -> SimulatedProcess:
        """Run the load balancer only while a request waits, so that idle years cost nothing."""
        while self._waiting or any(mount.queue for mount in self._mounts.values()):
            period, limits = self._scenario.balance_every, self._scenario.limits
            yield self._clock.timeout(period - self._clock.now % period or period)
            if trigger(state := self._scheduler_input(), limits):
                plan = rebalance(state, limits)
                held = list(self._waiting.values())
                for mount in state.mounts:
                    if mount.queue:
                        held += mount.queue
                        self._mounts[mount.id] = replace(mount, queue=())
                self._waiting = {each.id: each for each in sorted(held, key=lambda r: r.since)}
                self._apply(plan)
        self._balancing = False

    def _scheduler_input(self) -> SchedulerInput:
        waiting = list(islice(self._waiting.values(), _CONSIDERED))
        return SchedulerInput(self._clock.now, self._idle, list(self._mounts.values()), waiting)

    def _schedule(self) -> None:
        while self._waiting:
            plan = schedule(self._scheduler_input(), self._scenario.limits)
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
