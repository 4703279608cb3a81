"""The input of a diagnosis: what drives reported of each mount, and when they were cleaned."""

from array import array
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]
Figures = NDArray[np.float64]
NONE = -1  # in a column of drives, cleanings or rows


@dataclass(frozen=True, slots=True)
class MountRecord:
    """What a drive reported of one mount."""

    cartridge: str
    drive: str | None  # None if the drive is no longer known
    ended_at: datetime
    bytes_read: int = 0
    bytes_written: int = 0
    soft_errors: int = 0
    retries: int = 0
    hard_errors: int = 0
    alerts: Collection[int] = ()  # TapeAlert flags, by number


@dataclass(frozen=True, slots=True)
class CleaningRecord:
    drive: str
    lot: str  # a cleaner of no known lot is a lot of its own, under any name that tells it apart
    at: datetime


@dataclass(frozen=True)
class History:
    """Everything that a diagnosis looks at."""

    mounts: Iterable[MountRecord]  # in any order; gone through once, so it may be a stream of rows
    cleanings: Sequence[CleaningRecord] = ()
    batches: Mapping[str, str] = field(default_factory=dict)  # by barcode
    media: Mapping[str, str] = field(default_factory=dict)  # generations, by barcode


@dataclass(frozen=True)
class MountTable:
    """A history as columns, so that a million mounts take little time and memory.

    It has a row for each mount, oldest first. Cartridges and drives are indexes into its lists.
    """

    barcodes: list[str]
    serials: list[str]
    cartridge: Rows
    drive: Rows
    time: Figures
    read: Figures
    moved: Figures  # read and written
    soft: Figures
    retries: Figures
    hard: Figures
    flags: Mapping[int, Collection[int]]  # by row, where there are any
    of_cartridge: list[Rows]
    of_drive: list[Rows]

    @classmethod
    def of(cls, history: History) -> "MountTable":
        barcodes: dict[str, int] = {}
        serials: dict[str, int] = {}
        flags: dict[int, Collection[int]] = {}
        cells = array("d")
        for row, mount in enumerate(history.mounts):
            cells.extend(
                (
                    mount.ended_at.timestamp(),
                    barcodes.setdefault(mount.cartridge, len(barcodes)),
                    serials.setdefault(mount.drive, len(serials)) if mount.drive else NONE,
                    mount.bytes_read,
                    mount.bytes_read + mount.bytes_written,
                    mount.soft_errors,
                    mount.retries,
                    mount.hard_errors,
                )
            )
            if mount.alerts:
                flags[row] = mount.alerts
        table = np.frombuffer(cells).reshape(-1, 8)
        order = np.argsort(table[:, 0], kind="stable")
        places = np.argsort(order)
        time, cartridges, drives, read, moved, soft, retries, hard = (
            column[order] for column in table.T
        )
        cartridge, drive = cartridges.astype(np.intp), drives.astype(np.intp)
        return cls(
            barcodes=list(barcodes),
            serials=list(serials),
            cartridge=cartridge,
            drive=drive,
            time=time,
            read=read,
            moved=moved,
            soft=soft,
            retries=retries,
            hard=hard,
            flags={int(places[row]): raised for row, raised in flags.items()},
            of_cartridge=rows_by(cartridge, len(barcodes)),
            of_drive=rows_by(drive, len(serials)),
        )

    def __len__(self) -> int:
        return len(self.time)

    def raised(self, rows: Rows, among: frozenset[int]) -> list[int]:
        """Return those of the TapeAlert flags that any of these mounts raised."""
        return sorted(among & {flag for row in rows.tolist() for flag in self.flags.get(row, ())})


def rows_by(keys: Rows, count: int) -> list[Rows]:
    """Return the rows of each key from 0 up to `count`, in order."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.searchsorted(keys[order], np.arange(count + 1)))[1:-1]
