"""A drive for virtual cartridges, as strict as a real one."""

import errno
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from preservation.tape import errors
from preservation.tape.alerts import CLEAN_NOW
from preservation.tape.devices import DriveReport, Medium
from preservation.tape.generations import Generation, takes
from preservation.tape.virtual import state
from preservation.tape.virtual.cartridge import VirtualCartridge
from preservation.tape.virtual.conditions import Conditions, Faults
from preservation.tape.virtual.meter import Meter

_AT_END = -1  # as a record number: past the last record of the file


def require_online(library: Path) -> None:
    if not (library / "cartridges").is_dir():
        raise errors.LibraryOffline(f"there is no library at {library}")


class VirtualDrive:
    makes_wait = False  # the kernel reads ahead and writes behind
    _meter: Meter  # there is one whenever there is a `_cartridge`

    def __init__(
        self, library: Path, serial: str, generation: Generation | None = None, rate: float = 0
    ) -> None:
        """`rate` limits the bytes that it reads or writes in a second. 0 is no limit."""
        if rate:
            self.makes_wait = True
        self._rate = rate
        self.generation = generation
        self.serial = serial
        self._library = library
        self._state_file = library / "drives" / f"{serial}.json"
        self._unsaved: dict[str, str] | None = None  # its state, if the disk would not take it
        self._cartridge: VirtualCartridge | None = None
        self._faults = Faults()
        self._file = self._record = self._record_size = 0
        self._left_at = 0  # the offset at which an earlier holder left the tape, until a seek
        self._unreported = DriveReport()

    @property
    def seeks_directly(self) -> bool:
        return self.serial not in Faults.load(self._library).rewinding_drives

    def contents(self) -> str | None:
        """Return the loaded barcode. It is kept on disk, so that it survives a killed process."""
        known = state.load(self._state_file) if self._unsaved is None else self._unsaved
        return known.get("barcode")

    def insert(self, barcode: str) -> None:
        self._unsaved = {"barcode": barcode}
        with state.if_writable():
            self._state_file.parent.mkdir(exist_ok=True)
            state.save(self._state_file, self._unsaved)
            self._unsaved = None
        self._cartridge, self._unreported = None, DriveReport()
        with self._medium() as cartridge:
            cartridge.counts["mounts"] += 1

    def medium(self) -> Medium | None:
        require_online(self._library)
        barcode = self.contents()
        if self._cartridge and self._cartridge.barcode != barcode:  # changed by hand
            self._cartridge = None
        if barcode is None:
            return None
        return Medium(write_protected=barcode in Faults.load(self._library).write_protected)

    def report(self) -> DriveReport:
        report, self._unreported = self._unreported, DriveReport()
        if self._cartridge:
            report += self._meter.report()
        is_dirty = self.serial in Faults.load(self._library).dirty_drives
        return report + DriveReport(alerts=frozenset([CLEAN_NOW] if is_dirty else []))

    def eject(self) -> None:
        self._close_cartridge()
        self._unsaved = {}
        with state.if_writable():
            self._state_file.unlink(missing_ok=True)
            self._unsaved = None
        self._unreported = DriveReport()
        if conditions := Conditions.load(self._library):
            with conditions.model(self._library, self.serial) as model:
                model.unload(self.serial)

    def let_go(self) -> None:
        """Forget the cartridge's state, which the drive's next holder may change.

        The tape stays where it is, so the timing of that holder's first seek starts from there.
        """
        if (cartridge := self._cartridge) and self._unsaved is None:
            saved, offset = state.load(self._state_file), self._position(cartridge)
            if saved.get("barcode") == cartridge.barcode and saved.get("offset", 0) != offset:
                with state.if_writable():
                    state.save(self._state_file, saved | {"offset": offset})
        self._close_cartridge()

    def _position(self, cartridge: VirtualCartridge) -> int:
        return self._left_at or _offset(cartridge, self._file, self._record)

    def _close_cartridge(self) -> None:
        cartridge, self._cartridge = self._cartridge, None
        if cartridge:
            cartridge.close_file()
            if cartridge.folder.is_dir():
                cartridge.save_counts()
                self._unreported += self._meter.report()

    def seek(self, file: int, record: int = 0, record_size: int = 0) -> None:
        self._record_size = record_size
        if self._cartridge and not self._left_at and (file, record) == (self._file, self._record):
            return
        with self._medium() as cartridge:
            if self._left_at or (file, record) != (self._file, self._record):
                cartridge.close_file()
                cartridge.counts["seeks"] += 1
                self._meter.seek(self._position(cartridge), _offset(cartridge, file, record))
                self._left_at = 0
            if file > cartridge.filemarks:
                self._file, self._record = cartridge.filemarks, _AT_END
                raise errors.EndOfData
            self._file, self._record = file, record

    def read(self, size: int | None = None) -> bytes | None:
        began = time.monotonic()
        with self._medium() as cartridge:
            if self._file == len(cartridge.files) or self._record == _AT_END:
                raise errors.EndOfData
            if self._read_fails(spot := self._spot()):
                raise self._hard_error(cartridge, f"cannot be read at {spot}")
            if (place := cartridge.find(self._file, self._record, self._record_size)) is None:
                if self._file == cartridge.filemarks:
                    self._record = _AT_END
                    raise errors.EndOfData
                self._file, self._record = self._file + 1, 0
                return None
            if self._meter.fails(spot, place[1]):
                raise self._hard_error(cartridge, f"cannot be read at {spot}")
            is_last = cartridge.find(self._file, self._record + 1, self._record_size) is None
            # Ask for one byte more at the end, so that bytes added to the file are noticed.
            record = cartridge.read(self._file, place[0], place[1] + is_last)
            if len(record) < place[1]:
                raise self._hard_error(cartridge, f"is cut short at {spot}")
            self._record += 1
            cartridge.counts["bytes_read"] += len(record)
            self._meter.bytes_read += len(record)
            self._keep_to_rate(len(record), began)
            return record

    def write(self, record: bytes | memoryview) -> bool:
        began = time.monotonic()
        with self._writable() as cartridge:
            if cartridge.used + len(record) > cartridge.physical_end:
                raise errors.EndOfMedium(cartridge.barcode)
            if self._spot() in self._faults.miswritten_spots:
                record = bytes([record[0] ^ 0xFF]) + record[1:]
            cartridge.append(record)
            self._meter.bytes_written += len(record)
            self._record += self._record != _AT_END
            self._keep_to_rate(len(record), began)
            return cartridge.used >= cartridge.early_warning

    def write_filemark(self) -> bool:
        with self._writable() as cartridge:
            cartridge.add_filemark()
            self._file, self._record = cartridge.filemarks, 0
            return cartridge.used >= cartridge.early_warning

    def sync(self) -> None:
        with self._medium() as cartridge, state.changing(self._library):
            cartridge.sync()
            cartridge.counts["syncs"] += 1
            self._meter.stops += 1

    def erase(self) -> None:
        with self._medium() as cartridge, state.changing(self._library):
            if cartridge.barcode in self._faults.write_protected:
                raise errors.WriteProtected(cartridge.barcode)
            cartridge.cut_back(0)
            self._file = self._record = 0

    @contextmanager
    def _medium(self) -> Iterator[VirtualCartridge]:
        """Yield the loaded cartridge, turning the disk's errors into those that a drive raises."""
        barcode = self._cartridge.barcode if self._cartridge else self.contents()
        try:
            if barcode is None:
                require_online(self._library)
                raise errors.TapeError(f"Drive {self.serial} is empty.")
            if self._cartridge is None:
                cartridge = VirtualCartridge(self._library / "cartridges" / barcode)
                self._meter = Meter(self._library, self.serial, barcode, cartridge.counts["mounts"])
                self._cartridge = cartridge
                self._faults = Faults.load(self._library)
                self._file = self._record = 0
                self._left_at = state.load(self._state_file).get("offset", 0)
                require_online(self._library)
            yield self._cartridge
        except OSError as error:
            require_online(self._library)
            if error.errno not in (errno.ENOENT, errno.EIO, errno.EISDIR, errno.EUCLEAN):
                raise  # a full disk or a lack of permission is not the cartridge's fault
            self._unreported += DriveReport(hard_errors=1)
            raise errors.MediumError(str(barcode), f"failed: {error.strerror}") from error

    @contextmanager
    def _writable(self) -> Iterator[VirtualCartridge]:
        with self._medium() as cartridge, state.changing(self._library):
            if cartridge.barcode in self._faults.write_protected:
                raise errors.WriteProtected(cartridge.barcode)
            if not takes(self.generation, cartridge.barcode, writing=True):
                raise errors.TapeError(f"Drive {self.serial} can only read {cartridge.barcode}.")
            if cartridge.barcode in self._faults.unwritable:
                raise self._hard_error(cartridge, "cannot be written")
            if self._file < cartridge.filemarks or not (
                self._record == _AT_END
                or self._file == len(cartridge.files)
                or cartridge.find(self._file, self._record) is None
            ):
                raise errors.TapeError(
                    f"{cartridge.barcode} can be written only at the end of data."
                )
            yield cartridge

    def _keep_to_rate(self, size: int, began: float) -> None:
        if self._rate:
            time.sleep(max(0, began + size / self._rate - time.monotonic()))

    def _hard_error(self, cartridge: VirtualCartridge, problem: str) -> errors.MediumError:
        self._meter.hard_errors += 1
        return errors.MediumError(cartridge.barcode, problem)

    def _read_fails(self, spot: str) -> bool:
        faults = self._faults
        if spot in faults.flaky_spots:
            faults.flaky_spots.remove(spot)
            return True
        return self.serial in faults.blind_drives or spot in faults.unreadable_spots

    def _spot(self) -> str:
        return f"{self._cartridge and self._cartridge.barcode}/{self._file}/{self._record}"


def _offset(cartridge: VirtualCartridge, file: int, record: int) -> int:
    if file > cartridge.filemarks or record == _AT_END:
        return cartridge.used
    return cartridge.offset(file, record)
