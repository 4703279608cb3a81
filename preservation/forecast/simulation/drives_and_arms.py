"""Simulates the time that drives take, and the robot arms that they share."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any

from simpy import Environment, Event, Resource

from preservation.forecast.simulation.scenario import Hardware
from preservation.forecast.simulation.transfers import ParallelTransfer, TapeTransfer

SimulatedProcess = Generator[Event, Any, None]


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
