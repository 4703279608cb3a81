"""Grants a job its drives and cartridges: all at once, and to one holder at a time."""

import logging
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager

from preservation.catalogue.models import Site
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.drives import drive_queue, mount_reports
from preservation.storage.drives.drive_faults import blame_for_sticking
from preservation.storage.ledger.generations import Media
from preservation.storage.ledger.job_names import drive_lease
from preservation.tape.devices import Changer, TapeDrive
from preservation.tape.drive_scheduler.requests import JoinMount, OpenMount, Priority
from preservation.tape.errors import Inaccessible, UnloadFailed

log = logging.getLogger(__name__)

Inventory = Mapping[str, str | None]


class NoDrive(Unfinished):
    """A site has no drive that the job can use."""

    def __init__(self, site: Site) -> None:
        super().__init__(
            f"The site {site} has no drive in service. "
            f"Put one back with `strongroom drive enable {site} SERIAL`, and try again."
        )


class NoCompatibleDrive(NoDrive):
    """No drive in service takes the generation of a cartridge."""

    def __init__(self, site: Site, barcode: str, *, writing: bool) -> None:
        self.medium = Media().of(barcode)
        self.kind = self.medium.name if self.medium else "its kind"
        Unfinished.__init__(
            self,
            f"The site {site} has no drive in service that {'writes' if writing else 'reads'} "
            f"{self.kind}, as {barcode} needs. Nothing is written off. "
            f"Add one, or put one back with `strongroom drive enable {site} SERIAL`.",
        )


class DrivesOccupied(NoDrive):
    """Every suitable drive has a cartridge stuck in it."""

    def __init__(self, site: Site, failures: Collection[UnloadFailed]) -> None:
        Unfinished.__init__(
            self,
            f"No drive at {site} can be emptied. {' '.join(map(str, failures))} "
            "Nothing is written off. See to the library, and try again.",
        )


class Crowded(Exception):
    """Other jobs hold the drive or the cartridge that would show which part is at fault."""


class Grant:
    """Takes, holds and releases one job's leases on a site's drives and cartridges."""

    def __init__(self, run: Run, site: Site, changer: Changer, *, writing: bool = False) -> None:
        self._writing = writing
        self._media = Media()
        self.fits = self._media.fits
        self._samples: list[str] = []  # a barcode of each generation that the drives must take
        self._run = run
        self._site = site
        self._changer = changer
        self._held: list[str] = []
        self._borrowed: list[TapeDrive] = []  # for cartridges that the job's own drives do not take
        self._undisturbed_until = 0.0
        self._obstacles = run.obstacles[site.pk]
        self.stuck: dict[str, TapeDrive] = {}  # the drive that each stuck cartridge is in

    def wait_for(self, barcodes: Collection[str], drives: int, first: str = "") -> list[TapeDrive]:
        """Wait for the cartridges, and for that many drives or as many as can take them.

        If no drive takes them all, the drives are for `first`, or else for any one of them.
        """
        drives = min(drives, self._run.drive_budget or drives)
        self._samples = self._choose_samples(barcodes, first)
        able = [each.serial for each in self._changer.drives() if self._takes(each, self._samples)]
        purpose = {**drive_queue.lease_purpose(self._run, barcodes, drives), "among": able}
        if isinstance(answer := self._try_for(barcodes, drives, purpose), list):
            return answer
        with drive_queue.in_queue(self._run, self._site, purpose):
            while isinstance(answer, str):
                self._run.job.progress["step"] = answer
                leases.pause(self._run)
                answer = self._try_for(barcodes, drives, purpose)
        limits = options().scheduler.limits
        if time.time() - purpose["since"] >= limits.patience:
            self._undisturbed_until = time.monotonic() + limits.turn
        return answer

    def wait_for_these(self, barcode: str, *drives: TapeDrive) -> set[TapeDrive]:
        """Wait, ahead of the queue, for `drives`, the cartridge, and any drive that has it."""
        if (held := self._try_for_these(barcode, drives)) is not None:
            return held
        names = [barcode, *(drive.serial for drive in drives)]
        with drive_queue.reserving(self._run, self._site, names):
            while (held := self._try_for_these(barcode, drives)) is None:
                leases.pause(self._run)
        return held

    def unreadable_among(self, barcodes: Collection[str]) -> dict[str, NoCompatibleDrive]:
        """Return the cartridges in the library that no drive in service reads, each with why."""
        drives = self._in_service()
        unread = {each for each in barcodes if not any(self._takes(d, [each]) for d in drives)}
        if not (drives and unread):
            return {}
        present = sorted(unread & self._changer.inventory().keys())
        return {each: NoCompatibleDrive(self._site, each, writing=False) for each in present}

    def serials_for(self, barcode: str) -> set[str]:
        """Return the drives in service that could take a cartridge."""
        able = {drive.serial for drive in self._in_service() if self._takes(drive, [barcode])}
        return able - self._obstacles.stuck.keys()

    def unload(self, drive: TapeDrive) -> bool:
        """Empty a drive that this grant holds. Return False if its cartridge is stuck."""
        if drive.serial not in self._obstacles.stuck:
            try:
                mount_reports.unload(self._site, self._changer, drive)
            except UnloadFailed as failure:
                self.note_stuck(failure)
        return drive.serial not in self._obstacles.stuck

    def note_stuck(self, failure: UnloadFailed) -> None:
        log.warning("%s", failure)
        # Until the job ends, the cartridge is used where it is.
        self._run.cleanup.callback(blame_for_sticking, self._site, failure)
        self._obstacles.stuck[failure.serial] = failure

    @contextmanager
    def in_its_slot(self, barcode: str) -> Iterator[bool]:
        """Hold one more cartridge for a moment, unloaded. Yields False if another job has it."""
        drives = self.drives_with([barcode])
        names = [*map(self._name, drives), f"cartridge {barcode}"]
        more = [name for name in names if name not in self._held]
        purpose = drive_queue.lease_purpose(self._run, [barcode], 1)
        if not leases.try_take(self._run, more, dict.fromkeys(map(self._name, drives), purpose)):
            if self._run.stops_if_crowded:
                raise Crowded
            yield False
            return
        try:
            for drive in {*drives} & {*self.drives_with([barcode])}:
                self.unload(drive)
            yield not self.drives_with([barcode])
        finally:
            leases.release(self._run, more)

    def should_yield(self) -> bool:
        """Return whether this job is one that can wait, and another needs its drives."""
        return (
            self._run.haste is Priority.PATIENT
            and time.monotonic() >= self._undisturbed_until
            and leases.any_taken(drive_queue.waiting_prefix(self._site))
            and self._queue(self._usable(), self._changer.inventory()).must_yield(self._run)
        )

    should_give_way = should_yield  # its name in 1.0.0

    def _try_for(
        self, barcodes: Collection[str], wanted: int, purpose: drive_queue.Purpose
    ) -> list[TapeDrive] | str:
        """Take the drives and return them, or else return a line that says what is awaited."""
        if not (usable := self._usable()):
            if any(self._takes(drive, self._samples) for drive in self._in_service()):
                raise DrivesOccupied(self._site, self._obstacles.stuck.values())
            if self._in_service():
                raise NoCompatibleDrive(self._site, self._samples[0], writing=self._writing)
            raise NoDrive(self._site)
        inventory = self._changer.inventory()
        outcome = self._queue(usable, inventory).outcome_for(self._run, purpose)
        waiting = drive_queue.describe_wait(self._site, outcome, barcodes, min(wanted, len(usable)))
        match outcome:
            case OpenMount(drives=serials):
                pass
            case JoinMount(mount=serial, ahead=0):
                serials = (serial,)
            case _:
                return waiting
        loaded = self._drives_with(barcodes, inventory)
        chosen = [drive for drive in usable if drive in loaded]
        others = [drive for drive in usable if drive.serial in serials and drive not in loaded]
        chosen += sorted(others, key=lambda drive: drive.serial in inventory.values())
        chosen = chosen[: self._run.drive_budget]
        if not all(self._empty(drive) for drive in loaded if drive not in chosen):
            return waiting
        stuck = [drive for drive in loaded if drive.serial in self._obstacles.stuck]
        if not self.take(chosen + stuck, barcodes):
            return waiting
        # Cartridges may have moved while we were choosing: ours away, or another job's in.
        now = self._changer.inventory()
        filled = {*now.values()} - {*inventory.values()}
        if not {*self._drives_with(barcodes, now)} <= {*chosen, *stuck} or any(
            drive.serial in filled for drive in chosen
        ):
            self.release()
            return waiting
        self._hold_stuck(stuck, inventory)
        return chosen

    def _hold_stuck(self, drives: list[TapeDrive], inventory: Inventory) -> None:
        """Use each stuck cartridge in the drive that it is in, or give it up if that is unfit."""
        for drive in drives:
            barcode = next(code for code, at in inventory.items() if at == drive.serial)
            if drive in self._in_service() and drive.serial not in self._obstacles.avoided:
                self.stuck[barcode] = drive
            else:
                problem = f"is stuck in the drive {drive.serial}, which cannot be used"
                self._obstacles.given_up[barcode] = Inaccessible(barcode, problem)

    def _choose_samples(self, barcodes: Collection[str], first: str) -> list[str]:
        """Return a barcode of each generation if a drive takes them all, or else of just one."""
        if first:
            return [first]
        present = sorted(self._changer.inventory().keys() & {*barcodes}, reverse=True)
        kinds = sorted({self._generation_of(barcode): barcode for barcode in present}.values())
        drives = self._in_service()
        choices = (kinds, *([each] for each in kinds))
        return next((m for m in choices if any(self._takes(d, m) for d in drives)), kinds)

    def _generation_of(self, barcode: str) -> str:
        return kind.name if (kind := self._media.of(barcode)) else ""

    def _takes(self, drive: TapeDrive, barcodes: Collection[str]) -> bool:
        return all(self.fits(drive.generation, each, writing=self._writing) for each in barcodes)

    def _empty(self, drive: TapeDrive) -> bool:
        """Unload a drive, unless someone has it. This grant must hold nothing else."""
        if not self.take([drive]):
            return False
        try:
            self.unload(drive)
        finally:
            self.release()
        return True

    def _try_for_these(self, barcode: str, drives: Collection[TapeDrive]) -> set[TapeDrive] | None:
        held = {*drives, *self.drives_with([barcode])}
        if not self.take(held, [barcode]):
            return None
        if held >= {*self.drives_with([barcode])}:
            return held
        self.release()  # it moved while we were choosing
        return None

    def one_more(self, reading: str = "") -> TapeDrive | None:
        """Take an idle drive, empty if possible: one that reads `reading`, or like the others."""
        held = sum(name.startswith(drive_lease(self._site, "")) for name in self._held)
        if held == self._run.drive_budget:
            return None
        readers = [each for each in self._in_service() if self.fits(each.generation, reading)]
        suitable = readers if reading else self._usable()
        occupied = set(self._changer.inventory().values())
        for drive in sorted(self.unheld(suitable), key=lambda each: each.serial in occupied):
            if self.take([drive]) and self.unload(drive):
                return drive
        if self._run.stops_if_crowded and any(self._name(d) not in self._held for d in suitable):
            raise Crowded
        return None

    def drive_to_read(self, barcode: str) -> TapeDrive | None:
        """Return a drive of another generation, to look at a label. It is held until `release`."""
        drive = next((each for each in self._borrowed if self.fits(each.generation, barcode)), None)
        if drive is None and (drive := self.one_more(reading=barcode)):
            self._borrowed.append(drive)
        return drive

    def take(self, drives: Collection[TapeDrive], barcodes: Collection[str] = ()) -> bool:
        names = [*map(self._name, drives), *(f"cartridge {barcode}" for barcode in barcodes)]
        purpose = drive_queue.lease_purpose(self._run, barcodes, len(drives))
        if taken := leases.try_take(self._run, names, dict.fromkeys(names[: len(drives)], purpose)):
            self._held += names
        return taken

    def release(self) -> None:
        self._changer.close()  # before the next holder may touch the drives
        leases.release(self._run, self._held)
        self._held = []
        self._borrowed.clear()
        self.stuck = {}

    def unheld(self, drives: Iterable[TapeDrive]) -> list[TapeDrive]:
        drives = list(drives)
        busy = leases.taken([self._name(drive) for drive in drives])
        return [drive for drive in drives if self._name(drive) not in busy]

    def drives_with(self, barcodes: Collection[str]) -> list[TapeDrive]:
        return self._drives_with(barcodes, self._changer.inventory())

    def _drives_with(self, barcodes: Collection[str], inventory: Inventory) -> list[TapeDrive]:
        serials = {at for code, at in inventory.items() if code in barcodes}
        return [drive for drive in self._changer.drives() if drive.serial in serials]

    def _queue(self, usable: list[TapeDrive], inventory: Inventory) -> drive_queue.DriveQueue:
        return drive_queue.DriveQueue(self._site, [drive.serial for drive in usable], inventory)

    def _usable(self) -> list[TapeDrive]:
        able = [drive for drive in self._in_service() if self._takes(drive, self._samples)]
        able = [drive for drive in able if drive.serial not in self._obstacles.stuck]
        return [drive for drive in able if drive.serial not in self._obstacles.avoided] or able

    def _in_service(self) -> list[TapeDrive]:
        out = set(self._site.drives.filter(in_service=False).values_list("serial", flat=True))
        return [drive for drive in self._changer.drives() if drive.serial not in out]

    def _name(self, drive: TapeDrive) -> str:
        return drive_lease(self._site, drive.serial)
