"""A changer for a folder of virtual cartridges."""

import os
from collections import Counter
from pathlib import Path

from preservation.tape import errors
from preservation.tape.devices import SlotCounts, TapeDrive
from preservation.tape.generations import Generation, generations
from preservation.tape.virtual import state
from preservation.tape.virtual.cartridge import VirtualCartridge
from preservation.tape.virtual.conditions import Conditions, Faults
from preservation.tape.virtual.drive import VirtualDrive, require_online

_STATE = "library.json"
_CLEANER = "cleaner.json"
_USUAL_DRIVES = 2
_USUAL_MAIL_SLOTS = 4
_USUAL_CLEANINGS = 50
_SLOTS_IN_A_FRAME = 100


class VirtualLibrary:
    def __init__(self, folder: Path) -> None:
        require_online(folder)
        self.folder = folder
        self._slots = folder / "cartridges"
        self._mail = folder / "mail"
        self._hardware = state.load(folder / _STATE)
        number = self._hardware.get("drives", _USUAL_DRIVES)
        kinds = self._hardware.get("generations", {})  # by serial; any other drive takes everything
        rate = self._hardware.get("rate", 0)
        self._drives = {
            serial: VirtualDrive(folder, serial, generations().get(kinds.get(serial, "")), rate)
            for serial in _serials(1, number)
        }

    @classmethod
    def create(
        cls, folder: Path, drives: int, *, slots: int = 0, mail_slots: int = _USUAL_MAIL_SLOTS
    ) -> "VirtualLibrary":
        """Create a library in a folder. Without a number of `slots`, it grows as it fills."""
        (folder / "cartridges").mkdir(parents=True, exist_ok=True)
        (folder / "mail").mkdir(exist_ok=True)
        hardware = {"drives": drives, "slots": slots, "mail_slots": mail_slots}
        state.save(folder / _STATE, hardware, durably=True)
        return cls(folder)

    def require_writable(self) -> None:
        """Raise LibraryReadOnly if the library's file system is, or its permissions make it so."""
        require_online(self.folder)
        if os.statvfs(self._slots).f_flag & os.ST_RDONLY:
            raise errors.LibraryReadOnly(self.folder, "its file system is mounted read-only")
        if not os.access(self._slots, os.W_OK, effective_ids=True):
            raise errors.LibraryReadOnly(self.folder, "this user may not write to it")

    def add_blanks(self, serials: list[str], generation: Generation, capacity: int = 0) -> None:
        """Add blank cartridges. `serials` are the first six characters of their barcodes."""
        self.require_writable()
        for serial in serials:
            folder = self._slots / (serial + generation.suffixes[0])
            VirtualCartridge.create(folder, capacity or generation.capacity)

    def add_drives(self, count: int, generation: Generation) -> None:
        self.require_writable()
        new = _serials(len(self._drives) + 1, count)
        self._drives |= {serial: VirtualDrive(self.folder, serial, generation) for serial in new}
        kinds = self._hardware.get("generations", {}) | dict.fromkeys(new, generation.name)
        self._hardware |= {"drives": len(self._drives), "generations": kinds}
        state.save(self.folder / _STATE, self._hardware, durably=True)

    def limit_rate(self, bytes_a_second: float) -> None:
        """Hold every drive to a rate, from the library's next opening. 0 lifts the limit."""
        self._hardware["rate"] = bytes_a_second
        state.save(self.folder / _STATE, self._hardware, durably=True)

    def add_cleaner(self, barcode: str, uses: int = _USUAL_CLEANINGS) -> None:
        (self._slots / barcode).mkdir()
        state.save(self._slots / barcode / _CLEANER, {"uses_left": uses})

    def drives(self) -> list[TapeDrive]:
        return list(self._drives.values())

    def inventory(self) -> dict[str, str | None]:
        require_online(self.folder)
        loaded = {drive.contents(): serial for serial, drive in self._drives.items()}
        return {barcode: loaded.get(barcode) for barcode in _barcodes_in(self._slots)}

    def slots(self) -> SlotCounts:
        """Count the slots. A cartridge that is in a drive keeps its slot."""
        taken = len(self.inventory())
        total = self._hardware.get("slots") or (taken // _SLOTS_IN_A_FRAME + 1) * _SLOTS_IN_A_FRAME
        return SlotCounts(total, max(0, total - taken))

    def in_mail_slots(self) -> list[str]:
        require_online(self.folder)
        return _barcodes_in(self._mail) if self._mail.is_dir() else []

    def take_in(self, barcode: str) -> None:
        if barcode not in self.in_mail_slots():
            raise errors.CartridgeMissing(barcode)
        if not self.slots().free:
            raise errors.NoFreeSlot("slot")
        for drive in self._drives.values():  # it may have been taken out of a drive by hand
            if drive.contents() == barcode and barcode not in self.inventory():
                drive.eject()
        self._move(barcode, self._mail, self._slots)

    def put_out(self, barcode: str) -> None:
        self._require_in_slot(barcode)
        if len(self.in_mail_slots()) >= self._hardware.get("mail_slots", _USUAL_MAIL_SLOTS):
            raise errors.NoFreeSlot("mail slot")
        with state.changing(self.folder):
            self._mail.mkdir(exist_ok=True)
        self._move(barcode, self._slots, self._mail)

    def clean(self, barcode: str, drive: TapeDrive) -> None:
        self._require_in_slot(barcode)
        if not barcode.startswith("CLN"):
            raise errors.TapeError(f"{barcode} is not a cleaning cartridge.")
        if drive.serial in self.inventory().values():
            raise errors.TapeError(f"{drive.serial} cannot be cleaned with a cartridge in it.")
        counter = self._slots / barcode / _CLEANER
        if not (uses := state.load(counter).get("uses_left", _USUAL_CLEANINGS)):
            raise errors.CleanerSpent(barcode)
        with state.changing(self.folder):
            state.save(counter, {"uses_left": uses - 1})
        faults = Faults.load(self.folder)
        if drive.serial in faults.dirty_drives:
            faults.dirty_drives.remove(drive.serial)
            faults.save(self.folder)
        if conditions := Conditions.load(self.folder):
            with conditions.model(self.folder, drive.serial) as model:
                model.clean(drive.serial, conditions.lots.get(barcode, ""))

    def nominal_capacity(self, barcode: str) -> int:
        return VirtualCartridge(self._slots / barcode).capacity

    def load(self, barcode: str, drive: TapeDrive) -> None:
        inventory = self.inventory()
        if barcode not in inventory:
            raise errors.CartridgeMissing(barcode)
        if inventory[barcode] or drive.serial in inventory.values():
            raise errors.TapeError(
                f"{barcode} cannot go into {drive.serial}: one of them is in use."
            )
        errors.require_taken(barcode, drive.serial, drive.generation)
        self._drives[drive.serial].insert(barcode)

    def unload(self, drive: TapeDrive) -> None:
        require_online(self.folder)
        self._drives[drive.serial].eject()

    def close(self) -> None:
        for drive in self._drives.values():
            drive.let_go()

    def counts(self) -> dict[str, Counter[str]]:
        """Return each cartridge's mounts, seeks, syncs and bytes read."""
        return {code: VirtualCartridge(self._slots / code).counts for code in self.inventory()}

    def lose_power(self) -> None:
        """Drop what the drives had not synced, as a power cut would."""
        for barcode, serial in self.inventory().items():
            if serial:
                cartridge = VirtualCartridge(self._slots / barcode)
                cartridge.cut_back(cartridge.synced)

    def _require_in_slot(self, barcode: str) -> None:
        inventory = self.inventory()
        if barcode not in inventory:
            raise errors.CartridgeMissing(barcode)
        if serial := inventory[barcode]:
            raise errors.TapeError(f"{barcode} is in {serial}, and must be unloaded first.")

    def _move(self, barcode: str, source: Path, destination: Path) -> None:
        if (destination / barcode).exists():
            raise errors.TapeError(f"Two cartridges have the barcode {barcode}. Take one away.")
        with state.changing(self.folder):
            (source / barcode).rename(destination / barcode)
        state.sync(destination)


def _serials(first: int, count: int) -> list[str]:
    return [f"DRIVE{number:02}" for number in range(first, first + count)]


def _barcodes_in(folder: Path) -> list[str]:
    return sorted(entry.name for entry in os.scandir(folder) if entry.is_dir())
