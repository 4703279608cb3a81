"""Simulates years of mounts on the wear model, to measure how well a diagnosis does."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from preservation.health.diagnosis.mount_history import CleaningRecord, History, MountRecord
from preservation.tape import alerts
from preservation.tape.devices import DriveReport
from preservation.tape.virtual.wear import GIGABYTE, SimulatedStock, WearModel

_START = datetime(2020, 1, 1, tzinfo=UTC)
_YEAR = timedelta(days=365)
_ROUGH_SPREAD = 0.6  # of the logarithm of a mount's retries
_ROUGH_ERRORS = 0.01  # the chance of a stray hard error in a whole reading


class SimulatedLibrary:
    """A seeded library. Its lots take turns to clean drives, and no verdict is acted on."""

    def __init__(
        self,
        seed: int,
        *,
        profile: str = "LTO",
        cartridges: int = 60,
        drives: int = 3,
        batches: int = 3,
        lots: int = 3,
        mounts_a_year: float = 12,
        is_rough: bool = False,
    ) -> None:
        self.barcodes = [f"C{number:05}" for number in range(cartridges)]
        self.serials = [f"D{number}" for number in range(drives)]
        self.lots = [f"lot-{number}" for number in range(lots)]
        members = {name: f"batch-{place % batches}" for place, name in enumerate(self.barcodes)}
        self.stock = SimulatedStock(seed, profile, batches=members)  # give it faults at any time
        self.model = WearModel(self.stock)
        self.mounts: list[MountRecord] = []
        self.cleanings: list[CleaningRecord] = []
        self._dice = random.Random(seed)
        self._step = _YEAR / (mounts_a_year * cartridges)
        self._now = _START
        self._is_rough = is_rough

    def history(self) -> History:
        return History(tuple(self.mounts), tuple(self.cleanings), dict(self.stock.batches))

    def run(self, rounds: int = 1) -> None:
        """Mount every cartridge once in each round, in a new order and in any drive."""
        for _ in range(rounds):
            for barcode in self._dice.sample(self.barcodes, len(self.barcodes)):
                self.mount(barcode)

    def mount(self, barcode: str, serial: str = "", share: float | None = None) -> MountRecord:
        """Read `share` of a cartridge. By default, half of all mounts read it whole."""
        if share is None:
            share = self._dice.choice([1, 10 ** self._dice.uniform(-4, 0)])
        serial = serial or self._dice.choice(self.serials)
        use = self.model.streaming(read=int(share * self.model.profile.gigabytes * GIGABYTE))
        report = self.model.mount(serial, barcode, use)
        if self._is_rough:
            report = self._roughened(report, share)
        self._now += self._step
        self.model.years += self._step / _YEAR
        mount = MountRecord(
            cartridge=barcode,
            drive=serial,
            ended_at=self._now,
            bytes_read=report.bytes_read,
            soft_errors=report.soft_errors,
            retries=report.retries,
            hard_errors=report.hard_errors,
            alerts=report.alerts,
        )
        self.mounts.append(mount)
        if report.alerts & alerts.WANTS_CLEANING:
            self.clean(serial, self.lots[len(self.cleanings) % len(self.lots)])
        return mount

    def clean(self, serial: str, lot: str) -> None:
        self.model.clean(serial, lot)
        self.cleanings.append(CleaningRecord(serial, lot, self._now))

    def _roughened(self, report: DriveReport, share: float) -> DriveReport:
        """Return the report with more noise than the wear model has, as real drives may give."""
        return replace(
            report,
            retries=round(report.retries * self._dice.lognormvariate(0, _ROUGH_SPREAD)),
            hard_errors=report.hard_errors + (self._dice.random() < _ROUGH_ERRORS * share),
        )
