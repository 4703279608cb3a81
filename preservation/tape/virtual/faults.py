"""Faults that a virtual library can be told to have, beyond what editing its files can stage."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from preservation.tape.virtual import state

_FILE = "faults.json"


@dataclass
class Faults:
    """Faults to simulate from the next mount. A place is written BARCODE/FILE/RECORD."""

    unreadable_spots: list[str] = field(default_factory=list)
    flaky_spots: list[str] = field(default_factory=list)  # fail once in each mount
    write_protected: list[str] = field(default_factory=list)  # barcodes
    unwritable: list[str] = field(default_factory=list)  # barcodes on which every write fails
    miswritten_spots: list[str] = field(default_factory=list)  # go to tape wrong, in silence
    blind_drives: list[str] = field(default_factory=list)  # serials that can read nothing
    dirty_drives: list[str] = field(default_factory=list)  # serials that ask to be cleaned
    rewinding_drives: list[str] = field(default_factory=list)  # serials that have no LOCATE

    @classmethod
    def load(cls, library: Path) -> "Faults":
        return cls(**state.load(library / _FILE))

    def save(self, library: Path) -> None:
        state.save(library / _FILE, asdict(self))
