"""A seeded model of how tapes wear and drives get dirty. It needs no files.

    model = WearModel(SimulatedStock(seed=1, bad_drives=["D2"]))
    report = model.mount("D1", "A00001L9", model.streaming(read=10**12))

docs/health-method.md states what it assumes.
"""

import hashlib
import math
import tomllib
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from preservation.errors import WrongUsage
from preservation.tape import alerts
from preservation.tape.devices import DriveReport
from preservation.tape.timing import Timing
from preservation.tape.virtual.dice import Dice, PlainDice
from preservation.units import HOUR

GIGABYTE = 10**9

# A cartridge's wear is the share of its life that is gone. Hard errors begin at 1.
_RETRIES_RISE_FROM = 0.5
_RETRIES_AT_END = 30  # times the usual
_HARD_GROWTH = 20  # times the first rate, for each further life
_NEARLY_WORN = 1.2  # a drive raises this alert late

# A drive's dirt is its hours of motion since it was cleaned, over the profile's interval.
_DIRT_URGENT = 1.5
_DIRT_CLOGS = 3.0

# Standard deviations of logarithms. Soft errors depend far more on the drive than on the tape.
_SOFT_BY_DRIVE, _SOFT_BY_CARTRIDGE, _SOFT_BY_MOUNT = 1.0, 0.2, 0.5
_RETRIES_BY_DRIVE, _RETRIES_BY_CARTRIDGE, _RETRIES_BY_MOUNT = 0.2, 0.2, 0.25
_SOFT_SWING, _SWING_HOURS = 0.7, 500  # how far and how slowly a drive's soft errors rise and fall

_FAULTY_RETRIES, _FAULTY_HARD = 20, 10  # a bad drive, or one with debris on its head
_DEBRIS_MOUNTS = 3  # after a bad cleaning, each of which takes half of what is left


@dataclass(frozen=True)
class Profile:
    """How one kind of tape wears. Rates are for a typical new cartridge in a clean drive."""

    name: str
    gigabytes: float
    passes_to_fill: int
    megabytes_a_second: float
    life_passes: float  # the median, until hard errors begin
    life_years: float  # the same, on a shelf
    life_spread: float  # the standard deviation of a life's logarithm
    stop_passes: float  # a stop and restart wears the tape as much as so many passes
    stops_a_gigabyte: float  # while the host keeps up
    soft_a_gigabyte: float
    retries_a_gigabyte: float
    hard_a_gigabyte: float  # when they begin
    permanent_share: float  # of a worn cartridge's hard errors
    cleaning_hours: float  # of motion, after which a drive asks to be cleaned

    @property
    def timing(self) -> Timing:
        wrap_size = self.gigabytes * 10**9 / self.passes_to_fill
        return Timing(self.passes_to_fill, wrap_size, wrap_size / 10**6 / self.megabytes_a_second)


@cache
def profiles() -> dict[str, Profile]:
    table = tomllib.loads(files(__package__).joinpath("profiles.toml").read_text())
    return {name: Profile(name, **figures) for name, figures in table.items()}


def profile_named(name: str) -> Profile:
    if found := profiles().get(name):
        return found
    raise WrongUsage(f"There is no wear profile {name!r}. Choose from: {', '.join(profiles())}.")


@dataclass
class SimulatedStock:
    """The cartridges, drives and cleaning lots of a simulated library, and their defects."""

    seed: int = 0
    profile: str = "LTO"
    worn: dict[str, float] = field(default_factory=dict)  # barcode: its wear at the start
    bad_drives: list[str] = field(default_factory=list)  # serials
    bad_lots: list[str] = field(default_factory=list)  # of cleaning cartridges
    batches: dict[str, str] = field(default_factory=dict)  # barcode: batch
    bad_batches: dict[str, float] = field(default_factory=dict)  # batch: times as fast it wears


@dataclass
class TapeWear:
    runs: int = 0  # mounts, or parts of one, each of which has its own random draws
    passes: float = 0.0  # with what stops have added
    scars: list[str] = field(default_factory=list)  # places that will never read again


@dataclass
class HeadWear:
    hours: float = 0.0
    hours_since_cleaning: float = 0.0
    debris: int = 0  # mounts until what a bad cleaner left is gone


class Rates(NamedTuple):
    """Error rates per gigabyte."""

    soft: float
    retries: float
    hard_by_tape: float
    hard_by_head: float


class WearModel:
    """Produces drive reports from use. The same stock and use always give the same reports."""

    def __init__(self, stock: SimulatedStock | None = None) -> None:
        self.stock = stock or SimulatedStock()
        self.profile = profile_named(self.stock.profile)
        self.years = 0.0  # advance it to age every cartridge
        self.tapes: defaultdict[str, TapeWear] = defaultdict(TapeWear)
        self.heads: defaultdict[str, HeadWear] = defaultdict(HeadWear)
        self._traits: dict[tuple[str, str], float] = {}

    def streaming(self, read: int = 0, written: int = 0, underruns: int = 0) -> DriveReport:
        """Return the report of streaming so many bytes on one of the profile's cartridges."""
        moved, timing = read + written, self.profile.timing
        return DriveReport(
            bytes_read=read,
            bytes_written=written,
            passes=moved / timing.wrap_size,
            motion_seconds=timing.read(moved),
            underruns=underruns,
        )

    def mount(self, serial: str, barcode: str, use: DriveReport) -> DriveReport:
        """Simulate a whole mount. Return `use`, with the errors and flags that it met."""
        tape = self.tapes[barcode]
        dice = self.dice(serial, barcode, tape.runs + 1)
        rates = self.rates(serial, barcode)
        gigabytes = (use.bytes_read + use.bytes_written) / GIGABYTE
        fresh = dice.poisson(rates.hard_by_tape * gigabytes)
        again = dice.binomial(len(tape.scars), min(1, use.passes / self.profile.passes_to_fill))
        lasting = dice.binomial(fresh, self.profile.permanent_share)
        tape.scars += [f"run {tape.runs}"] * lasting
        hard = fresh + again + dice.poisson(rates.hard_by_head * gigabytes)
        report = self.run(serial, barcode, replace(use, hard_errors=hard), dice)
        self.unload(serial)
        return report

    def run(self, serial: str, barcode: str, use: DriveReport, dice: Dice) -> DriveReport:
        """Simulate part of a mount, whose hard errors are known. It wears the tape and the head."""
        rates = self.rates(serial, barcode)
        gigabytes = (use.bytes_read + use.bytes_written) / GIGABYTE
        soft = dice.poisson(rates.soft * gigabytes * dice.lognormal(0, _SOFT_BY_MOUNT))
        retries = dice.poisson(rates.retries * gigabytes * dice.lognormal(0, _RETRIES_BY_MOUNT))
        stops = use.underruns + dice.poisson(self.profile.stops_a_gigabyte * gigabytes)
        self.tapes[barcode].runs += 1
        self.tapes[barcode].passes += use.passes + stops * self.profile.stop_passes
        head = self.heads[serial]
        head.hours += use.motion_seconds / HOUR
        head.hours_since_cleaning += use.motion_seconds / HOUR
        flags = use.alerts | self._flags(serial, barcode, use.hard_errors)
        return replace(use, soft_errors=soft, retries=retries, underruns=stops, alerts=flags)

    def unload(self, serial: str) -> None:
        head = self.heads[serial]
        head.debris = max(0, head.debris - 1)

    def clean(self, serial: str, lot: str = "") -> None:
        head = self.heads[serial]
        head.hours_since_cleaning = 0.0
        head.debris = _DEBRIS_MOUNTS if lot in self.stock.bad_lots else 0

    def wear(self, barcode: str) -> float:
        """Return the share of a tape's life that is gone. Retries rise from 0.5, errors from 1."""
        stock, profile = self.stock, self.profile
        used = self.tapes[barcode].passes / profile.life_passes + self.years / profile.life_years
        speed = stock.bad_batches.get(stock.batches.get(barcode, ""), 1)
        life = self._trait("life", barcode, profile.life_spread)
        return stock.worn.get(barcode, 0) + used * speed / life

    def dirt(self, serial: str) -> float:
        """Return how dirty a drive is. At 1 it asks to be cleaned."""
        return self.heads[serial].hours_since_cleaning / self.profile.cleaning_hours

    def rates(self, serial: str, barcode: str) -> Rates:
        profile, head = self.profile, self.heads[serial]
        wear, dirt = self.wear(barcode), self.dirt(serial)
        decline = max(0, wear - _RETRIES_RISE_FROM) / (1 - _RETRIES_RISE_FROM)
        fault = (serial in self.stock.bad_drives) + max(0, dirt - _DIRT_CLOGS)
        if head.debris:
            fault += 2.0 ** (head.debris - _DEBRIS_MOUNTS)
        phase = head.hours / _SWING_HOURS + self._trait("phase", serial, 1)
        soft = (
            self._trait("soft", serial, _SOFT_BY_DRIVE)
            * self._trait("soft", barcode, _SOFT_BY_CARTRIDGE)
            * math.exp(_SOFT_SWING * math.sin(math.tau * phase))
            * (1 + dirt / 2 + fault + min(decline, 1) / 2)
        )
        retries = (
            self._trait("retries", serial, _RETRIES_BY_DRIVE)
            * self._trait("retries", barcode, _RETRIES_BY_CARTRIDGE)
            * (max(1, dirt) + (_RETRIES_AT_END - 1) * decline**2 + _FAULTY_RETRIES * fault)
        )
        return Rates(
            soft=profile.soft_a_gigabyte * soft,
            retries=profile.retries_a_gigabyte * retries,
            hard_by_tape=profile.hard_a_gigabyte * (1 + _HARD_GROWTH * (wear - 1)) * (wear >= 1),
            hard_by_head=profile.hard_a_gigabyte * _FAULTY_HARD * fault,
        )

    def dice(self, *occasion: object) -> Dice:
        """Return a random source for one occasion, so that the order of mounts changes nothing."""
        digest = hashlib.sha256(repr((self.stock.seed, *occasion)).encode()).digest()
        return self._seeded(int.from_bytes(digest[:16]))

    def _seeded(self, seed: int) -> Dice:
        from numpy.random import default_rng  # slow to import

        return default_rng(seed)

    def _flags(self, serial: str, barcode: str, hard_errors: int) -> frozenset[int]:
        dirt = self.dirt(serial)
        raised = {
            alerts.HARD_ERROR: hard_errors > 0,
            alerts.NEARLY_WORN_OUT: self.wear(barcode) >= _NEARLY_WORN,
            alerts.CLEAN_SOON: 1 <= dirt < _DIRT_URGENT,
            alerts.CLEAN_NOW: dirt >= _DIRT_URGENT,
        }
        return frozenset(flag for flag, is_raised in raised.items() if is_raised)

    def _trait(self, name: str, owner: str, spread: float) -> float:
        """Return a random factor near 1 that a drive or a cartridge keeps for life."""
        if (name, owner) not in self._traits:
            self._traits[name, owner] = self.dice(name, owner).lognormal(0, spread)
        return self._traits[name, owner]


class NewEquipment(WearModel):
    """The model of a library that simulates no wear. It draws too little to be worth NumPy."""

    def _seeded(self, seed: int) -> Dice:
        return PlainDice(seed)
