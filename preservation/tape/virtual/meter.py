"""Counts a virtual drive's use of a cartridge, and derives the errors that wear would cause."""

import math
import random
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from preservation.tape.devices import DriveReport
from preservation.tape.generations import generation_of
from preservation.tape.timing import Timing
from preservation.tape.virtual.conditions import Conditions
from preservation.tape.virtual.dice import Dice
from preservation.tape.virtual.wear import (
    GIGABYTE,
    NewEquipment,
    SimulatedStock,
    WearModel,
    profile_named,
)


class Meter:
    """The counters of one mount. Times are those that a real drive would take."""

    def __init__(self, library: Path, serial: str, barcode: str, mount: int) -> None:
        """`mount` is the cartridge's count of loads, so each mount has its own random draws."""
        self._library, self._serial, self._barcode, self._mount = library, serial, barcode, mount
        self._conditions = Conditions.load(library)
        self._scale = self._conditions.scale if self._conditions else 1
        self._profile = profile_named((self._conditions or SimulatedStock()).profile)
        self._timing = Timing.of(generation_of(barcode)) or self._profile.timing
        self._reset_counts()
        if self._conditions:
            with self._model() as model:
                self._rates, self._scars = model.rates(serial, barcode), model.tapes[barcode].scars
                self._random = random.Random(self._generator(model).random())

    def seek(self, start: int, goal: int) -> None:
        """Count a seek between two offsets."""
        start, goal, timing = start * self._scale, goal * self._scale, self._timing
        self._seek_seconds += timing.seek(start, goal)
        self._seek_passes += abs(timing.spot(goal).along - timing.spot(start).along)

    def fails(self, spot: str, size: int) -> bool:
        """Return whether wear or dirt makes this read of a record fail. The next may succeed."""
        if not self._conditions:
            return False
        if spot in self._scars:
            return True
        gigabytes = size * self._scale / GIGABYTE
        if self._happens(self._rates.hard_by_tape * gigabytes):
            if self._random.random() < self._profile.permanent_share:
                self._scars.append(spot)
            return True
        return self._happens(self._rates.hard_by_head * gigabytes)

    def report(self) -> DriveReport:
        """Return the counts since the last report, and add them to the wear."""
        moved = (self.bytes_read + self.bytes_written) * self._scale
        use = DriveReport(
            hard_errors=self.hard_errors,
            bytes_read=self.bytes_read * self._scale,
            bytes_written=self.bytes_written * self._scale,
            passes=self._seek_passes + moved / self._timing.wrap_size,
            motion_seconds=self._seek_seconds + self._timing.read(moved),
            underruns=self.stops,
        )
        self._reset_counts()
        if use == DriveReport():
            return use
        with self._model() as model:
            if self._conditions:
                model.tapes[self._barcode].scars = self._scars
            return model.run(self._serial, self._barcode, use, self._generator(model))

    def _generator(self, model: WearModel) -> Dice:
        """Return a random source seeded by counts, not bytes, since indexes vary in length."""
        return model.dice(self._serial, self._barcode, self._mount, model.tapes[self._barcode].runs)

    def _reset_counts(self) -> None:
        self.bytes_read = self.bytes_written = self.hard_errors = self.stops = 0
        self._seek_seconds = self._seek_passes = 0.0

    def _happens(self, expected: float) -> bool:
        return self._random.random() >= math.exp(-expected)

    def _model(self) -> AbstractContextManager[WearModel]:
        if self._conditions:
            return self._conditions.model(self._library, self._serial, self._barcode)
        return nullcontext(NewEquipment())
