"""Tests a drive on a scratch cartridge, which it leaves blank."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from preservation.catalogue import models
from preservation.catalogue.models import Cartridge, CartridgeState, Site
from preservation.errors import Rejected, WrongUsage
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.drives.mount_reports import record
from preservation.storage.drives.mounting import hold_particular_drive
from preservation.storage.handling.shelves import OUT
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.barcode_ranges import is_range
from preservation.storage.operations import labelling
from preservation.storage.operations.drive_test_steps import SIGNATURE, StepFailed, TapeSteps
from preservation.storage.writing import write_leases
from preservation.tape.alerts import describe
from preservation.tape.devices import Changer, DriveReport, TapeDrive, read_file
from preservation.tape.errors import CartridgeMissing, EndOfData, LibraryOffline, TapeError
from preservation.units import GIB

USUAL_SIZE = GIB
_TESTING = "drive test"  # as an unfinished write: what a killed test left may be written over


@dataclass(frozen=True)
class DriveTestStep:
    """How one step of a drive's test went."""

    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class DriveTestResult:
    """How a drive's test went."""

    serial: str
    scratch: str
    passed: bool
    steps: list[DriveTestStep]
    speeds: dict[str, int]  # "write" and "read", in bytes a second


def suggested_scratch(site: Site) -> Cartridge | None:
    """Return a blank that is in the library, if possible an unlabelled one."""
    blanks = site.cartridges.filter(state=CartridgeState.BLANK, missing=False, suspect=False)
    return labelling.unlabelled(site).exclude(OUT).last() or blanks.exclude(OUT).last()


def scratch_named(site: Site, barcode: str) -> Cartridge:
    if is_range(barcode):
        raise Rejected("A drive test takes one cartridge, not a range.")
    (cartridge,) = labelling.cartridges_named_at(site, [barcode])
    if cartridge.state != CartridgeState.BLANK and _TESTING not in cartridge.unfinished_writes:
        raise Rejected(
            f"{cartridge} cannot be a scratch cartridge: its state is {cartridge.state}. "
            "Name a blank."
        )
    return cartridge


def run_drive_test(
    run: Run, drive: models.Drive, barcode: str, size: int = USUAL_SIZE
) -> DriveTestResult:
    """Run every step. The speeds are timed over `size` bytes, at most a quarter of the tape."""
    site = drive.site
    if size < 1:
        raise WrongUsage("The size to time must be more than nothing.")
    take_inventory(site)
    with write_leases.exclusive(run, site):  # or a flush might choose this blank
        scratch = scratch_named(site, barcode)
        if scratch.missing or (scratch.shelf and not backend_of(site).is_loaded_by_hand):
            raise CartridgeMissing(scratch.barcode)
        with hold_particular_drive(run, drive, scratch.barcode) as (changer, device):
            test = _RunningTest(run, scratch, changer, device)
            test.run_steps(min(size, scratch.capacity // 4))
    passed = all(step.passed for step in test.steps)
    return DriveTestResult(drive.serial, scratch.barcode, passed, test.steps, test.speeds)


@dataclass
class _RunningTest:
    run: Run
    scratch: Cartridge
    changer: Changer
    drive: TapeDrive
    steps: list[DriveTestStep] = field(default_factory=list)
    speeds: dict[str, int] = field(default_factory=dict)
    reports: list[DriveReport] = field(default_factory=list)
    loaded: bool = False

    def run_steps(self, size: int) -> None:
        try:
            if self._step("Load", self._load) and self._step("Check the cartridge", self._claim):
                self._run_tape_steps(size)
                self._step("Erase", self._erase)
        finally:
            if self.loaded:
                self._step("Unload", self._unload)
        if self.reports:
            self._step("Error counters", self._counters)
            self._step("TapeAlert", self._alerts)

    def _run_tape_steps(self, size: int) -> None:
        """Run the steps that read and write, until one fails, as each builds on the last."""
        label = labelling.label_for(self.scratch.site, self.scratch.barcode)
        steps = TapeSteps(self.drive, label, self.run.advance)
        self.speeds = steps.speeds
        for name, action in (
            ("Write", steps.write),
            ("Sync", steps.sync),
            ("Reload", self._reload),
            ("Read back", steps.read_back),
            ("Seek", steps.seek),
            ("End of data", steps.find_end),
            ("Append", steps.append),
            ("Speed", partial(steps.stream, size)),
        ):
            if not self._step(name, action):
                break

    def _step(self, name: str, action: Callable[[], str]) -> bool:
        self.run.step(f"Testing {self.drive.serial}: {name}")
        try:
            passed, detail = True, action()
        except LibraryOffline:
            raise
        except TapeError as error:
            passed, detail = False, str(error)
        self.steps.append(DriveTestStep(name, passed, detail))
        return passed

    def _load(self) -> str:
        self.changer.load(self.scratch.barcode, self.drive)
        self.loaded = True
        return ""

    def _unload(self) -> str:
        self.reports.append(self.drive.report())
        record(self.scratch.site, self.drive.serial, self.scratch.barcode, self.reports[-1])
        self.changer.unload(self.drive)
        self.loaded = False
        return ""

    def _reload(self) -> str:
        """Unload and load, so that reads come from the tape and not from the drive's buffer."""
        self._unload()
        return self._load()

    def _claim(self) -> str:
        """Check that the cartridge holds no data, and keep flushes off it until it is erased."""
        scratch, medium = self.scratch, self.drive.medium()
        if medium and (medium.worm or medium.write_protected):
            kind = "write-once" if medium.worm else "write-protected"
            raise Rejected(f"{scratch} is {kind}, so it cannot be a scratch cartridge.")
        label = labelling.label_for(scratch.site, scratch.barcode)
        found = labelling.read_contents(
            self.drive, label, cut_short=bool(scratch.unfinished_writes)
        )
        interrupted = (
            found is labelling.TapeContents.UNKNOWN and _TESTING in scratch.unfinished_writes
        )
        if interrupted and SIGNATURE.startswith(read_file(self.drive, 1, starting=SIGNATURE)):
            seen = "it holds an interrupted test"
        elif found in (labelling.TapeContents.NOTHING, labelling.TapeContents.LABEL):
            seen = f"it holds {found}"
        else:
            raise Rejected(f"{scratch} holds {found}, and was left as it is. Name a blank.")
        self.run.confirm()
        Cartridge.objects.filter(pk=self.scratch.pk).update(used=0, unfinished_writes=[_TESTING])
        cartridge_states.begin_erasing(self.scratch)
        return seen

    def _erase(self) -> str:
        self.drive.erase()
        try:
            read_file(self.drive, 0, limit=0)
        except EndOfData:
            cartridge_states.mark_blank(self.scratch)
            return "the cartridge is blank"
        raise StepFailed(f"{self.scratch} still holds data.")

    def _counters(self) -> str:
        soft, retries, hard = (
            sum(getattr(report, name) for report in self.reports)
            for name in ("soft_errors", "retries", "hard_errors")
        )
        seen = f"{soft:,} corrected, {retries:,} retried, {hard:,} not corrected"
        if hard:
            raise StepFailed(seen)
        return seen

    def _alerts(self) -> str:
        if flags := {flag for report in self.reports for flag in report.alerts}:
            raise StepFailed("; ".join(map(describe, sorted(flags))))
        return "no flag was raised"
