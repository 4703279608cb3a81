"""The wear and the faults that a virtual library is configured to simulate."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, get_args

from preservation.errors import WrongUsage
from preservation.tape.virtual import state, wear

_FAULTS_FILE = "faults.json"
_WEAR_FILE = "wear.json"
_LARGEST = 10**10  # of any setting, so that the counts cannot overflow


@dataclass
class Conditions(wear.SimulatedStock):
    """The settings of simulated wear. A library without them never wears: its data may be real."""

    scale: int = 1  # each byte counts as this many, so that a tiny cartridge wears like a real one
    years: float = 0.0  # that the cartridges have aged
    lots: dict[str, str] = field(default_factory=dict)  # a cleaning cartridge's barcode: its lot

    @classmethod
    def load(cls, library: Path) -> "Conditions | None":
        path = library / _WEAR_FILE
        try:
            return cls._checked(json.loads(path.read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, WrongUsage) as error:
            raise WrongUsage(f"{path}: {error}") from error

    def save(self, library: Path) -> None:
        state.save(library / _WEAR_FILE, asdict(self))

    @contextmanager
    def model(self, library: Path, serial: str, barcode: str = "") -> Iterator[wear.WearModel]:
        """Yield the wear model for a drive and a cartridge, and save their wear afterwards."""
        head_file = library / "drives" / f"{serial}.{_WEAR_FILE}"
        tape_file = library / "cartridges" / barcode / _WEAR_FILE
        model = wear.WearModel(self)
        model.years = self.years
        head = model.heads[serial] = wear.HeadWear(**state.load(head_file))
        tape = model.tapes[barcode] = wear.TapeWear(**state.load(tape_file) if barcode else {})
        yield model
        with state.if_writable():
            if library.is_dir():  # it may have gone offline
                head_file.parent.mkdir(exist_ok=True)
                state.save(head_file, asdict(head))
            if barcode and tape_file.parent.is_dir():
                state.save(tape_file, asdict(tape))

    @classmethod
    def _checked(cls, given: object) -> "Conditions":
        if not isinstance(given, dict):
            raise WrongUsage("it must hold one JSON object.")
        kinds = {setting.name: setting.type for setting in fields(cls)}
        for name, value in given.items():
            if name not in kinds:
                raise WrongUsage(f"there is no setting {name}. Known here: {', '.join(kinds)}.")
            if not _fits(kinds[name], value) or (name, value) == ("scale", 0):
                raise WrongUsage(f"{name} cannot be {json.dumps(value)}.")
        conditions = cls(**given)
        wear.profile_named(conditions.profile)
        return conditions


def _fits(kind: Any, value: object) -> bool:
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        is_alike = getattr(kind, "__origin__", None) is type(value)
        return is_alike and all(_fits(get_args(kind)[-1], item) for item in items)
    if isinstance(value, int | float):
        return kind in (type(value), float) and 0 <= value < _LARGEST
    return type(value) is kind


@dataclass
class Faults:
    """Faults to simulate from the next mount. A place is written BARCODE/FILE/RECORD."""

    unreadable_spots: list[str] = field(default_factory=list)
    flaky_spots: list[str] = field(default_factory=list)  # fail once in each mount
    write_protected: list[str] = field(default_factory=list)  # barcodes
    unwritable: list[str] = field(default_factory=list)  # barcodes on which every write fails
    miswritten_spots: list[str] = field(default_factory=list)  # written wrongly, with no error
    blind_drives: list[str] = field(default_factory=list)  # serials that can read nothing
    dirty_drives: list[str] = field(default_factory=list)  # serials that ask to be cleaned
    rewinding_drives: list[str] = field(default_factory=list)  # serials that have no LOCATE

    @classmethod
    def load(cls, library: Path) -> "Faults":
        return cls(**state.load(library / _FAULTS_FILE))

    def save(self, library: Path) -> None:
        state.save(library / _FAULTS_FILE, asdict(self))
