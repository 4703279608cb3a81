"""The drives that one job holds, and the cartridges in them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from preservation.errors import Unfinished
from preservation.tape import errors
from preservation.tape.devices import Changer, TapeDrive
from preservation.tape.early_loads import EarlyLoads
from preservation.tape.generations import takes
from preservation.tape.landmarks import Landmarks
from preservation.threads import ParallelDrives

Result = TypeVar("Result")


@dataclass
class MountCounts:
    """The number of mounts and of syncs, by barcode."""

    mounts: Counter[str] = field(default_factory=Counter)
    syncs: Counter[str] = field(default_factory=Counter)


class TooFewDrives(errors.DriveFault):
    """A drive had to be given up, so what was to be mounted together must be planned again."""

    def __init__(self) -> None:
        errors.TapeError.__init__(self, "A drive had to be given up.")
        self.serial = ""


class MoveFailures:
    """Handles a failed load or unload for `HeldDrives`. This base class only raises the error."""

    def load(self, deck: "HeldDrives", barcode: str, drive: TapeDrive) -> None:
        """Load the cartridge. If that fails, raise, or give `deck` other drives to try."""
        deck.load(barcode, drive)

    def has_given_up(self, barcode: str) -> bool:
        return False

    def note_incompatible(self, barcode: str, drive: TapeDrive, why: str) -> None:
        """Give the job other drives in which to try a refused cartridge, or raise."""
        raise errors.Incompatible(barcode, drive.serial, why)

    def note_stuck(self, failure: errors.UnloadFailed) -> None:
        raise failure

    def change_drives(self) -> None:
        """Give the job the drives that are still fit for use, or raise."""
        raise TooFewDrives


class HeldDrives:
    """Mounts cartridges in one job's drives. A parameter of this type is named `deck`."""

    def __init__(
        self,
        changer: Changer,
        drives: Sequence[TapeDrive],
        *,
        borrow: Callable[[], TapeDrive | None] = lambda: None,
        hear: Callable[[TapeDrive, str, bool], None] = lambda drive, barcode, is_first: None,
        exchange: Callable[[str], None] = lambda barcode: None,
        writing: bool = False,
        check_label: Callable[["HeldDrives", str, TapeDrive], None] = lambda *_: None,
        checked: set[str] | None = None,
        is_put_right: Callable[["HeldDrives", str, TapeDrive], bool] = lambda *_: False,
        move_failures: MoveFailures | None = None,
        fits: Callable[..., bool] = takes,
    ) -> None:
        """The callbacks connect the drives to the catalogue, which this layer cannot import.

        `borrow` returns one more empty drive, if one is free at once.
        `hear` records a drive's report on a cartridge; its flag marks the first since the load.
        `exchange` swaps the drives for ones that take a cartridge of another generation.
        `check_label` makes sure that a drive holds the expected cartridge. `checked` has the
        barcodes for which that has been done since they were loaded.
        `is_put_right` returns whether a cartridge that wore a wrong barcode has its own again.
        `fits` returns whether a generation of drive takes a cartridge.
        """
        self.checked = set() if checked is None else checked
        self.unreachable: dict[str, Unfinished] = {}  # by barcode, why no drive can read it
        self._check_label = check_label
        self._is_put_right = is_put_right
        self.fits = fits
        self.tally = MountCounts()
        self.blamed: dict[str, str] = {}  # serial: the barcode that another drive could read
        self._changer = changer
        self._move_failures = move_failures or MoveFailures()
        self._borrow = borrow
        self._hear = hear
        self._exchange = exchange
        self._writing = writing
        self._unheard: set[str] = set()
        self._abreast = ParallelDrives()
        self.take_up(drives)

    def take_up(
        self,
        drives: Sequence[TapeDrive],
        *,
        out: Collection[str] = (),
        barred: Collection[str] = (),
        stuck: Mapping[str, TapeDrive] | None = None,
    ) -> None:
        """Begin to use these drives, or resume after other jobs have used the library.

        `out` has the cartridges last known to be outside the library, and `barred` those that must
        not be loaded. `stuck` has those that cannot be unloaded, with the drives kept for them.
        """
        self.stuck = dict(stuck or {})
        self.drives = list(drives)
        self.landmarks: defaultdict[str, Landmarks] = defaultdict(Landmarks)  # by barcode
        self._early = EarlyLoads(self._changer)
        self._out, self._barred = {*out}, {*barred}
        self.look_again()

    def look_again(self) -> None:
        """Ask the changer which cartridges are present, and which are in these drives."""
        inventory, barred = self._changer.inventory(), self._barred | self.unreachable.keys()
        held = {drive.serial: drive for drive in self.drives}
        self.present = frozenset(inventory).difference(barred)
        self.out = frozenset(self._out | barred) - self.present  # absent, but not lost
        self.mounted = {code: held[at] for code, at in inventory.items() if at and at in held}

    def do_without(self, barcode: str, why: Unfinished) -> None:
        """Treat a cartridge as out from now on, because no drive can read it."""
        self.unmount(barcode)
        self.unreachable[barcode] = why
        self.present -= {barcode}
        self.out |= {barcode}

    @property
    def seeks_directly(self) -> bool:
        return all(drive.seeks_directly for drive in self.drives)

    @property
    def makes_wait(self) -> bool:
        return any(drive.makes_wait for drive in self.drives)

    def at_once(self, commands: Sequence[Callable[[], Result]]) -> list[Result]:
        """Run one command for each drive: in parallel if they wait on devices, or else in turn."""
        if self.makes_wait and len(commands) > 1:
            return self._abreast.do(commands)
        return [command() for command in commands]

    def empty_drives(self) -> list[TapeDrive]:
        return [drive for drive in self.drives if drive not in self.mounted.values()]

    def takes(self, barcode: str) -> bool:
        """Return whether every held drive can take the cartridge, or it is absent anyway."""
        return barcode not in self.present or all(
            self.fits(drive.generation, barcode, writing=self._writing) for drive in self.drives
        )

    def turn_to(self, barcode: str) -> None:
        """Exchange the drives for others if they cannot take the cartridge's generation."""
        if not self.takes(barcode):
            self.unmount_all()
            self._exchange(barcode)

    def mount(self, barcode: str, drive: TapeDrive | None = None) -> TapeDrive:
        """Return the drive that has the cartridge, after loading it and checking its label."""
        return self._mount(barcode, drive, keep=())

    def _mount(
        self, barcode: str, drive: TapeDrive | None, keep: Collection[str], *, again: bool = False
    ) -> TapeDrive:
        while barcode not in self.mounted:
            if barcode in self.stuck and barcode in self.present:
                self.mounted[barcode] = self.stuck[barcode]
            elif empty := self.empty_drives():
                drive = drive or self._early.drive_tried(barcode)
                self._load_wanted(barcode, drive if drive and drive in empty else empty[0])
            elif spare := [code for code in self.mounted if code not in (*keep, *self.stuck)]:
                self.unmount(spare[-1])
            elif self.drives:
                raise TooFewDrives
            else:
                self._move_failures.change_drives()
        if barcode not in self.checked:
            drive = self.mounted[barcode]
            self.landmarks.pop(barcode, None)
            try:
                self._check_label(self, barcode, drive)
            except errors.Incompatible as refusal:  # some drives load it, and refuse only to read
                self.unmount(barcode)
                self._move_failures.note_incompatible(barcode, drive, refusal.why)
                return self._mount(barcode, None, keep, again=again)
            except errors.LoadFailed:  # the check reloaded it, and only a mount's load is judged
                if again:
                    raise
                return self._mount(barcode, None, keep, again=True)
            self.checked.add(barcode)
        return self.mounted[barcode]

    def _load_wanted(self, barcode: str, drive: TapeDrive) -> None:
        try:
            self._move_failures.load(self, barcode, drive)
        except errors.BarcodeOfOtherGeneration:
            if not self._is_put_right(self, barcode, drive):
                raise
            self.load(barcode, drive)

    def load(self, barcode: str, drive: TapeDrive | None = None) -> None:
        """Put a cartridge into an empty drive, without checking its label."""
        if barcode not in self.present:
            raise errors.CartridgeMissing(barcode)
        drive = drive or self.empty_drives()[0]
        if barcode in self.stuck:
            raise errors.Inaccessible(
                barcode, f"is stuck in the drive {self.stuck[barcode].serial}"
            )
        if drive in self.stuck.values():
            raise errors.LoadFailed(
                drive.serial, barcode, "another cartridge is stuck in it", by_robot=True
            )
        self.checked.discard(barcode)
        try:
            self._early.load(barcode, drive)
        except errors.UnloadFailed as failure:
            self._leave_in(barcode, drive, failure)
            raise
        self.mounted[barcode] = drive
        self.tally.mounts[barcode] += 1
        self._unheard.add(barcode)

    def can_load_early(self, barcode: str) -> bool:
        """Return whether a cartridge is in its slot, and no trouble with loading it is known."""
        if barcode in self.mounted or barcode in self.stuck or barcode not in self.present:
            return False
        has_failed = self._early.drive_tried(barcode) or self._move_failures.has_given_up(barcode)
        return not has_failed and self.takes(barcode)

    def load_together(self, barcodes: Sequence[str]) -> None:
        """Load cartridges into the empty drives at once. `mount` checks each, or raises."""
        drives = dict(zip(filter(self.can_load_early, barcodes), self.empty_drives(), strict=False))
        for barcode in self._early.make(drives):
            self._move_failures.load(self, barcode, drives[barcode])

    def mount_together(self, barcodes: Sequence[str]) -> list[TapeDrive]:
        """Mount the cartridges at once, unloading others to make room, and return their drives."""
        self.turn_to(barcodes[0])
        if len(waiting := list(filter(self.can_load_early, barcodes))) > 1:
            spare = [code for code in self.mounted if code not in (*barcodes, *self.stuck)]
            while spare and len(self.empty_drives()) < len(waiting):
                self.unmount(spare.pop())
            self.load_together(waiting)
        for barcode in barcodes:
            self._mount(barcode, None, keep=barcodes)
        if not self.mounted.keys() >= {*barcodes}:  # the drives were changed meanwhile
            raise TooFewDrives
        return [self.mounted[barcode] for barcode in barcodes]

    def unmount(self, barcode: str) -> None:
        if drive := self.mounted.pop(barcode, None):
            self.checked.discard(barcode)
            self.landmarks.pop(barcode, None)
            self._report(barcode, drive)
            try:
                if barcode not in self.stuck:
                    self._changer.unload(drive)
            except errors.UnloadFailed as failure:
                self._leave_in(barcode, drive, failure)

    def _leave_in(self, barcode: str, drive: TapeDrive, failure: errors.UnloadFailed) -> None:
        self._move_failures.note_stuck(failure)
        self.stuck[barcode] = drive
        self.drives = [each for each in self.drives if each is not drive]

    def unmount_all(self) -> None:
        for barcode in list(self.mounted):
            self.unmount(barcode)

    def report(self) -> None:
        """Record each loaded drive's report. Call this before the drives are given up."""
        self._abreast.rest()
        for barcode, drive in self.mounted.items():
            self._report(barcode, drive)

    def sync(self, barcode: str) -> None:
        self.mounted[barcode].sync()
        self.tally.syncs[barcode] += 1

    def grow(self) -> bool:
        """Try to get one more drive."""
        if drive := self._borrow():
            self.drives.append(drive)
        return drive is not None

    def blame(self, drive: TapeDrive, barcode: str) -> None:
        """Stop using an empty drive, which failed on a cartridge that another could read."""
        self.drives.remove(drive)
        self.blamed[drive.serial] = barcode

    def replace(self, drive: TapeDrive) -> TapeDrive | None:
        """Stop using an empty drive and return another, or None. A write never has a spare."""
        if self._writing:
            return None
        if len(self.empty_drives()) <= 1 and not self.grow():
            for barcode in [code for code in self.mounted if code not in self.stuck][-1:]:
                self.unmount(barcode)
        if not any(each is not drive for each in self.empty_drives()):
            return None
        self.drives = [each for each in self.drives if each is not drive]
        return self.empty_drives()[0]

    def _report(self, barcode: str, drive: TapeDrive) -> None:
        self._hear(drive, barcode, barcode in self._unheard)
        self._unheard.discard(barcode)
