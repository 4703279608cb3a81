"""The damage that one read has found."""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import StrEnum

from preservation.ranges import Ranges


class Fault(StrEnum):
    POINTED = "pointed"  # the device said so
    UNPOINTED = "unpointed"  # wrong bytes, returned without complaint


@dataclass
class Damage:
    """Faults of one kind on one cartridge."""

    rows: defaultdict[str, Ranges] = field(default_factory=lambda: defaultdict(Ranges))  # by group
    records: set[int] = field(default_factory=set)  # tape files: the label, or indexes
    last_file: int | None = None  # if the recorded data ended early: there is none after this one
    load_failure: str = ""  # the device's answer, if it was not read because it does not load

    @property
    def blocks(self) -> int:
        return sum(map(len, self.rows.values()))


class DamageLog(defaultdict[tuple[str, Fault], Damage]):
    """Damage by barcode and kind."""

    def __init__(self) -> None:
        super().__init__(Damage)

    def note(self, barcode: str, fault: Fault, group: str, row: int) -> None:
        self[barcode, fault].rows[group].add(range(row, row + 1))

    def note_end(self, barcode: str, last_file: int) -> None:
        """Note that a cartridge has no tape file after `last_file`."""
        damage = self[barcode, Fault.POINTED]
        if damage.last_file is None or last_file < damage.last_file:
            damage.last_file = last_file
