"""A site with one drive and no robot, where a person does the changer's work."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any

from preservation.catalogue.models import (
    Cartridge,
    CartridgeState,
    Lease,
    Mount,
    OperatorRequest,
    RequestState,
    Site,
)
from preservation.jobs import leases
from preservation.jobs.run import Run, current_run
from preservation.storage.backends.base import Backend
from preservation.storage.ledger.job_names import drive_lease
from preservation.storage.operator_requests import (
    Action,
    ask_again,
    ask_and_wait,
    barcode_and_shelf,
    open_requests,
)
from preservation.tape import errors
from preservation.tape.devices import Changer, SlotCounts, TapeDrive
from preservation.tape.scsi.drive import ScsiDrive, open_drive
from preservation.tape.survey import tape_files


class StandaloneBackend(Backend):
    """A site with one tape drive and no robot."""

    kind, title = "standalone", "Standalone drive"
    has_devices = is_loaded_by_hand = True
    reads_barcodes = False

    def open(self) -> Changer:
        drive = open_drive(self.drive_addresses[0])
        return StandaloneChanger(self.site, drive, drive.close)

    def how_to_add_blanks(self) -> str:
        return f"with `strongroom library label {self.site} BARCODE...`"


class DriveLeases:
    """A job's leases at a standalone drive, which it gives up while it waits for the operator."""

    def __init__(self, run: Run, site: Site, serial: str, let_go: Callable[[], None]) -> None:
        self.is_given_up = False
        self._run = run
        self._site = site
        self._let_go = let_go
        cartridges = site.cartridges.values_list("barcode", flat=True)
        names = {drive_lease(site, serial), *(f"cartridge {barcode}" for barcode in cartridges)}
        held = Lease.objects.filter(job=run.job, attempt=run.job.attempts)
        self._purposes: dict[str, Any] = {
            lease.resource: lease.purpose for lease in held if lease.resource in names
        }

    def give_up(self) -> None:
        self._let_go()  # closes the device, before the next holder may touch the drive
        self.is_given_up = True
        leases.release(self._run, list(self._purposes))

    def try_take(self) -> bool:
        """Take the drive and the cartridges again, unless another job has any of them."""
        self.is_given_up = not leases.try_take(self._run, list(self._purposes), self._purposes)
        return not self.is_given_up

    def latest_mount(self) -> int | None:
        """Return a number that changes whenever a job has used a cartridge in the drive."""
        mounts = Mount.objects.filter(cartridge__site=self._site)
        return mounts.values_list("pk", flat=True).last()


class StandaloneChanger:
    """A changer that loads a cartridge by asking the operator to put it in the drive.

    It knows what is in the drive only until `close`: after that, anyone may swap the cartridge.
    """

    def __init__(self, site: Site, drive: TapeDrive, let_go: Callable[[], None]) -> None:
        self._site = site
        self._drive = drive
        self._let_go = let_go
        self._loaded: str | None = None
        self._leases: DriveLeases | None = None

    def drives(self) -> list[TapeDrive]:
        return [self._drive]

    def inventory(self) -> dict[str, str | None]:
        """List every cartridge that is not declared lost, since no robot can count them."""
        barcodes = self._site.cartridges.filter(missing=False).values_list("barcode", flat=True)
        return {code: self._drive.serial if code == self._loaded else None for code in barcodes}

    def slots(self) -> SlotCounts:
        return SlotCounts(total=0, free=0)

    def in_mail_slots(self) -> list[str]:
        return []

    def take_in(self, barcode: str) -> None:
        raise errors.CartridgeMissing(barcode)

    def put_out(self, barcode: str) -> None:
        raise errors.TapeError(f"The site {self._site} has a standalone drive, and no mail slot.")

    def clean(self, barcode: str, drive: TapeDrive) -> None:
        raise errors.TapeError(
            f"Put a cleaning cartridge in {drive.serial} by hand. It has no robot."
        )

    def nominal_capacity(self, barcode: str) -> int:
        return self._site.cartridges.get(barcode=barcode).capacity

    def load(self, barcode: str, drive: TapeDrive) -> None:
        if not (cartridge := self._site.cartridges.filter(barcode=barcode, missing=False).first()):
            raise errors.CartridgeMissing(barcode)
        if not (run := current_run.get()):
            raise errors.TapeError(f"Only a job can ask the operator for {barcode}.")
        if not (self._leases and self._leases.is_given_up):
            self._leases = DriveLeases(run, self._site, drive.serial, self._let_go)
        while self._leases.is_given_up and not self._leases.try_take():  # after a wait in vain
            leases.pause(run)
        _Insertion(run, cartridge, drive, self._leases).wait()
        self._loaded = barcode
        if isinstance(drive, ScsiDrive):
            drive.barcode = barcode  # for its errors to name

    def unload(self, drive: TapeDrive) -> None:
        self._loaded = None
        if not (self._leases and self._leases.is_given_up) and drive.medium():
            drive.eject()

    def close(self) -> None:
        self._loaded = self._leases = None
        self._let_go()


def _may_be_blank(cartridge: Cartridge) -> bool:
    return not cartridge.files or cartridge.state == CartridgeState.ERASING


class _InDrive(Enum):
    NOTHING = auto()
    WANTED = auto()
    UNLABELLED = auto()  # it may be the one, but has no label that says so


class _Insertion:
    """Waits for one cartridge to be put in the drive. Other jobs may use the drive meanwhile."""

    def __init__(self, run: Run, cartridge: Cartridge, drive: TapeDrive, held: DriveLeases) -> None:
        self._run = run
        self._cartridge = cartridge
        self._drive = drive
        self._leases = held
        self._may_be_blank = _may_be_blank(cartridge)
        self._in_drive = _InDrive.NOTHING
        self._latest_mount: int | None = None
        self._request: int | None = None  # the number of its own, once it has asked

    def wait(self) -> None:
        self._look()  # the last use may have left it in
        if self._in_drive is not _InDrive.WANTED:
            self._ask()
        for request in self._others():
            ask_again(request, f"Wait: another job is using {self._cartridge} in the drive.")

    def _ask(self) -> None:
        place = f"in the drive {self._drive.serial} at {self._cartridge.site}"
        text = f"Put {barcode_and_shelf(self._cartridge)} {place}."
        if self._may_be_blank:
            text += " A blank has no label to show which it is, so then answer “done”."
        self._latest_mount = self._leases.latest_mount()
        self._leases.give_up()
        ask_and_wait(self._run, Action.INSERT, {self._cartridge: text}, self._is_met)

    def _is_met(self, request: OperatorRequest) -> bool:
        self._request = request.pk
        if not self._leases.try_take():
            return False
        if not (is_in := self._is_in(request)):
            self._leases.give_up()
        return is_in

    def _is_in(self, request: OperatorRequest) -> bool:
        if (latest := self._leases.latest_mount()) != self._latest_mount:
            # What is in the drive may be the other job's, so an earlier “done” does not count.
            self._look()
            if ask_again(request, "The drive is free again."):
                self._latest_mount = latest
            return self._in_drive is _InDrive.WANTED
        is_confirmed = request.state == RequestState.CONFIRMED
        # Reading moves the tape, so one that waits for the operator's word is left alone.
        is_unchanged = self._in_drive is _InDrive.UNLABELLED and self._drive.medium()
        if (is_confirmed or not is_unchanged) and (mistake := self._look()):
            ask_again(request, f"{mistake} was put in, and has been ejected.")
        elif self._in_drive is _InDrive.UNLABELLED and not (is_confirmed or self._may_be_blank):
            ask_again(request, "Its label cannot be read. If it is the one, answer “done”.")
        elif self._in_drive is _InDrive.NOTHING and is_confirmed:
            # Or this answer would vouch for the next blank, which may be another job's.
            ask_again(request, "It was not found in the drive.")
        return self._in_drive is _InDrive.WANTED or (
            self._in_drive is _InDrive.UNLABELLED and is_confirmed
        )

    def _others(self) -> list[OperatorRequest]:
        """Return what other jobs have asked to have put in this drive."""
        asked = (request for request in open_requests() if request.action == Action.INSERT)
        here = (request for request in asked if request.cartridge.site == self._cartridge.site)
        return [request for request in here if request.pk != self._request]

    def _look(self) -> str:
        """Eject a cartridge that is surely the wrong one for every job, and say what it was."""
        mistake = self._look_once()
        if self._in_drive is _InDrive.UNLABELLED and not self._may_be_blank:
            return self._look_once()  # the cartridge may have been changed during the first
        return mistake

    def _look_once(self) -> str:
        self._in_drive = _InDrive.NOTHING
        try:
            if not self._drive.medium():
                return ""
            first = next(tape_files(self._drive), None)
        except errors.Encrypted:  # it has data, and no label to be read
            self._in_drive = _InDrive.UNLABELLED
            return ""
        except errors.Incompatible:  # which need not be the one that was asked for
            self._drive.eject()
            return "A cartridge of a kind that the drive cannot read"
        except errors.DriveFault:  # as when a cartridge is changed in mid-look
            return ""
        label = first.label() if first else None
        if label and label.barcode == self._cartridge.barcode:
            self._in_drive = _InDrive.WANTED
        elif not label and (first or self._may_be_blank):
            self._in_drive = _InDrive.UNLABELLED
        elif not self._is_awaited(label.barcode if label else None):
            self._drive.eject()
            return label.barcode if label else "A blank"
        return ""

    def _is_awaited(self, barcode: str | None) -> bool:
        """Return whether another job may have asked for this cartridge. None means a blank."""
        asked = [request.cartridge for request in self._others()]
        return any(each.barcode == barcode if barcode else _may_be_blank(each) for each in asked)
