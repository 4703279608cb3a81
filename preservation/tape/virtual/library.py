"""A changer for a folder of virtual cartridges."""

import os
from collections import Counter
from pathlib import Path

from preservation.tape.devices import Drive
from preservation.tape.errors import CartridgeMissing, TapeError
from preservation.tape.generations import Generation
from preservation.tape.virtual import state
from preservation.tape.virtual.cartridge import VirtualCartridge
from preservation.tape.virtual.drive import VirtualDrive, require_online

_STATE = "library.json"
_USUAL_DRIVES = 2


class VirtualLibrary:
    def __init__(self, folder: Path) -> None:
        require_online(folder)
        self.folder = folder
        self._shelf = folder / "cartridges"
        number = state.load(folder / _STATE).get("drives", _USUAL_DRIVES)
        serials = (f"DRIVE{n:02}" for n in range(1, number + 1))
        self._drives = {serial: VirtualDrive(folder, serial) for serial in serials}

    @classmethod
    def create(cls, folder: Path, drives: int) -> "VirtualLibrary":
        (folder / "cartridges").mkdir(parents=True, exist_ok=True)
        state.save(folder / _STATE, {"drives": drives}, durably=True)
        return cls(folder)

    def add_blanks(self, serials: list[str], generation: Generation, capacity: int = 0) -> None:
        """`serials` are the first six characters of the new barcodes."""
        for serial in serials:
            folder = self._shelf / (serial + generation.suffixes[0])
            VirtualCartridge.create(folder, capacity or generation.capacity)

    def drives(self) -> list[Drive]:
        return list(self._drives.values())

    def inventory(self) -> dict[str, str | None]:
        require_online(self.folder)
        barcodes = sorted(entry.name for entry in os.scandir(self._shelf) if entry.is_dir())
        loaded = {drive.contents(): serial for serial, drive in self._drives.items()}
        return {barcode: loaded.get(barcode) for barcode in barcodes}

    def nominal_capacity(self, barcode: str) -> int:
        return VirtualCartridge(self._shelf / barcode).capacity

    def load(self, barcode: str, drive: Drive) -> None:
        inventory = self.inventory()
        if barcode not in inventory:
            raise CartridgeMissing(barcode)
        if inventory[barcode] or drive.serial in inventory.values():
            raise TapeError(f"{barcode} cannot go into {drive.serial}: one of them is in use.")
        self._drives[drive.serial].insert(barcode)

    def unload(self, drive: Drive) -> None:
        require_online(self.folder)
        self._drives[drive.serial].eject()

    def close(self) -> None:
        for drive in self._drives.values():
            drive.let_go()

    def counts(self) -> dict[str, Counter[str]]:
        """Each cartridge's mounts, seeks and syncs."""
        return {code: VirtualCartridge(self._shelf / code).counts for code in self.inventory()}

    def lose_power(self) -> None:
        """Drop what the drives had not synced, as a power cut would."""
        for barcode, serial in self.inventory().items():
            if serial:
                cartridge = VirtualCartridge(self._shelf / barcode)
                cartridge.cut_back(cartridge.synced)
