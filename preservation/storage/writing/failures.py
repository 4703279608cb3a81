"""Decides what a write does when a drive or a cartridge fails."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from preservation.catalogue.models import Cartridge, Site
from preservation.errors import Unfinished
from preservation.storage.backends.barcodes import Barcodes
from preservation.storage.drives.drive_faults import take_out_of_service
from preservation.storage.ledger import cartridge_states, missing_cartridges
from preservation.storage.ledger.blank_stock import obstacles_at
from preservation.storage.ledger.generations import surely_fits
from preservation.storage.reading.catalogue_corrections.records import correct_record
from preservation.storage.writing.sets import note_full
from preservation.tape import errors
from preservation.tape.generations import generations
from preservation.tape.held_drives import TooFewDrives

log = logging.getLogger("preservation.storage.write_failures")

# A fault that follows us from blank to blank is not the cartridges'. Stop before using them all.
MOST_FAILED_BLANKS = 3
MOST_DRIVE_FAULTS = 3  # a reset passes, but a broken drive does not


class WriteFailures:
    """Tracks one write's failures, to work out whether a drive or a cartridge is at fault."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._failed_blanks = 0
        self._drive_faults: Counter[str] = Counter()  # by serial
        self._broken: dict[str, errors.DriveFault] = {}  # drives to blame once another succeeds
        self._first_failed: dict[str, Cartridge] = {}  # by the serial of the drive that said so
        self._keyless: Counter[str] = Counter()  # by barcode, writes that stopped at a label

    @contextmanager
    def retrying(self, members: Sequence[Cartridge]) -> Iterator[None]:
        """Suppress an error if it is worth choosing cartridges and writing again."""
        by_barcode = {member.barcode: member for member in members}
        try:
            yield
        except TooFewDrives:
            pass  # the next grant leaves out the drive that was given up
        except errors.DriveFault as fault:
            # Nothing was recorded, so it is as after a crash: check each cartridge, and go on.
            if self._may_try_again(fault):
                log.warning("%s The write starts again.", fault)
                if isinstance(fault, errors.Encrypted):
                    self._keyless.update(member.barcode for member in members)
            elif not self._skips_encrypted(fault, members):
                raise
        except errors.Inaccessible as error:
            if error.barcode not in by_barcode:
                raise
            self._skip(by_barcode[error.barcode], error)
        except errors.OlderFormat as error:
            Cartridge.objects.filter(barcode=error.barcode).update(format=error.format)
        except errors.CartridgeError as error:
            if isinstance(error, errors.RecordMismatch) and correct_record(
                error.barcode, error.file, error.found
            ):
                return  # the record is sound, and the catalogue had the wrong checksum for it
            failed = by_barcode[error.barcode]
            if isinstance(error, errors.Incompatible) and self._may_not_fit(error):
                problem = f"is of a kind that the drive cannot write ({error.why})"
                self._skip(failed, errors.Inaccessible(failed.barcode, problem))
                return
            if isinstance(error, errors.MediumError) and self._tries_another_drive(failed, error):
                return
            _mark_unusable(failed, error)
            while self._broken:  # their faults may have been this cartridge's
                self._clear_drive(next(iter(self._broken)))
            wore_out = isinstance(error, errors.MediumError | errors.EndOfMedium)
            is_proven = isinstance(error, errors.Unloadable)  # the drives did load others
            self._failed_blanks += wore_out and not (failed.files or is_proven)
            if self._failed_blanks == MOST_FAILED_BLANKS:
                raise Unfinished(
                    f"Writing at {self._site} failed on {self._failed_blanks} blank cartridges, "
                    f"so check the drives. The last error: {error}"
                ) from error
        else:
            while self._broken:
                serial, last = self._broken.popitem()
                take_out_of_service(self._site, serial, f"{last} Another drive did the write.")
                if first := self._first_failed.pop(serial, None):
                    cleared = Cartridge.objects.filter(pk=first.pk, findings=None)
                    cartridge_states.clear_suspicion(cleared)

    survived = retrying  # its name in 1.0.0

    def _may_not_fit(self, error: errors.Incompatible) -> bool:
        drive = self._site.drives.filter(serial=error.serial).first()
        kind = generations().get(drive.generation) if drive else None
        return not surely_fits(kind, error.barcode, writing=True)

    def _tries_another_drive(self, cartridge: Cartridge, error: errors.MediumError) -> bool:
        """Return whether to avoid a drive in which a second cartridge has failed, and try another.

        A worn head reports the same error as a worn tape.
        """
        if not error.serial or self._first_failed.setdefault(error.serial, cartridge) == cartridge:
            return False
        if self._broken or not self._has_other_drive(error.serial):
            return False
        log.warning("%s It is tried in another drive.", error)
        both = f"{self._first_failed[error.serial]} and {cartridge}"
        self._avoid(errors.DriveFault(error.serial, f"gave medium errors with {both}"))
        return True

    def _has_other_drive(self, serial: str) -> bool:
        unfit = [serial, *obstacles_at(self._site).avoided]
        return self._site.drives.filter(in_service=True).exclude(serial__in=unfit).exists()

    def _avoid(self, fault: errors.DriveFault) -> None:
        obstacles_at(self._site).avoided[fault.serial] = ""
        self._broken[fault.serial] = fault

    def _clear_drive(self, serial: str) -> None:
        del self._drive_faults[serial]
        self._broken.pop(serial, None)
        obstacles_at(self._site).avoided.pop(serial, None)

    def _may_try_again(self, fault: errors.DriveFault) -> bool:
        """Return whether to try again. A drive that keeps failing is avoided from then on."""
        self._drive_faults[fault.serial] += 1
        faults = self._drive_faults[fault.serial]
        if faults == MOST_DRIVE_FAULTS and self._has_other_drive(fault.serial):
            self._avoid(fault)
            return True
        return faults < MOST_DRIVE_FAULTS

    def _skips_encrypted(self, fault: errors.DriveFault, members: Sequence[Cartridge]) -> bool:
        """Do without a cartridge whose key no drive has, and clear the drives that lacked it."""
        if not isinstance(fault, errors.Encrypted):
            return False
        label = Barcodes(self._site).label_at(fault.barcode)
        if not (member := next((each for each in members if each.barcode == label), None)):
            return False
        for serial, last in [*self._broken.items(), (fault.serial, fault)]:
            if isinstance(last, errors.Encrypted):
                self._clear_drive(serial)
        problem = "is encrypted with a key that no drive has"
        self._skip(member, errors.Inaccessible(member.barcode, problem))
        return True

    def _skip(self, cartridge: Cartridge, error: errors.Inaccessible) -> None:
        """Leave the cartridge out of this job. One opened for this write becomes a blank again."""
        log.warning("%s The write goes on without it.", error)
        obstacles_at(self._site).given_up[cartridge.barcode] = error
        unwritten = 1 + self._keyless[cartridge.barcode]
        if not cartridge.files and len(cartridge.unfinished_writes) <= unwritten:
            cartridge_states.mark_blank(cartridge, used=cartridge.used, format=cartridge.format)


def _mark_unusable(cartridge: Cartridge, error: errors.CartridgeError) -> None:
    log.warning("%s It is set aside, and the write goes on without it.", error)
    row = Cartridge.objects.filter(pk=cartridge.pk)
    match error:
        case errors.CartridgeMissing():
            missing_cartridges.note_missing(row)
        case errors.ForeignData():
            cartridge_states.mark_foreign(row)
        case errors.UnknownData():
            cartridge_states.mark_ahead(row)
        case errors.WriteProtected():
            cartridge_states.close(row)
        case errors.EndOfMedium():
            note_full(cartridge)
        case _:
            cartridge_states.mark_suspect(row)
