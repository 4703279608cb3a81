"""Writes the parity of vertical groups, and the index records that describe those groups.

Each parity cartridge is written in turn, with one drive and one sync. A group that meets the end
of a cartridge is left whole for the next, and what was written of it is dead space.
"""

import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from preservation.layouts import maps
from preservation.tape.appending import Appender, KnownEnd, RecordMap
from preservation.tape.devices import TapeDrive
from preservation.tape.errors import CartridgeMissing, NotAsWritten
from preservation.tape.held_drives import HeldDrives
from preservation.tape.index import Index, Json, pack_histories


@dataclass(frozen=True)
class CoveredContainer:
    """One container's part of a group, and the index record that will describe it."""

    index: Index
    pieces: tuple[maps.PieceMap, ...]
    strips: tuple[maps.StripMap, ...]


@dataclass(frozen=True)
class ParityGroup:
    """A group whose data is on tape, and whose parity is not."""

    geometry: maps.Geometry
    rows: int
    containers: Sequence[CoveredContainer]
    parity: Callable[[int], Iterable[bytes]]
    checksums: Sequence[bytes]  # of each parity strip
    prove: bool = False  # older parity is given up for this, so read it back at once


@dataclass
class WrittenParityGroup:
    cover: ParityGroup
    id: str = field(default_factory=lambda: str(uuid.uuid4()))
    strips: dict[int, maps.StripMap] = field(default_factory=dict)  # by number of parity
    records: list[tuple[str, RecordMap]] = field(default_factory=list)  # with each index's id

    def index_id(self, number: int) -> str:
        return str(uuid.uuid5(uuid.UUID(self.id), str(number)))


class ParityWriter:
    def __init__(
        self,
        deck: HeldDrives,
        ends: Sequence[KnownEnd],
        facts: Json,
        advance: Callable[[int], None],
    ) -> None:
        self.appenders: dict[int, Appender] = {}
        self._deck = deck
        self._ends = ends
        self._facts = facts
        self._advance = advance
        self._first_files = [max(end.files, 1) for end in ends]  # a guess, until it is mounted

    def write(
        self, covers: Sequence[ParityGroup], order: Sequence[int]
    ) -> list[WrittenParityGroup]:
        """Write as many groups as fit. Least is wasted if `order` has the fullest tape first."""
        for barcode in {end.label.barcode for end in self._ends} - self._deck.present:
            raise CartridgeMissing(barcode)
        done = [WrittenParityGroup(cover) for cover in covers]
        for number in order:
            if done:
                self._pass(number, done)
        return done

    def _pass(self, number: int, done: list[WrittenParityGroup]) -> None:
        end = self._ends[number]
        (drive,) = self._deck.mount_together([end.label.barcode])
        matched = self._deck.landmarks[end.label.barcode]
        appender = self.appenders[number] = Appender(drive, end, matched)
        self._first_files[number] = appender.file
        for finished, written in enumerate(done):
            if appender.near_end or not self._write_cover(number, written):
                del done[finished:]
                break
        self._deck.sync(appender.barcode)
        for written in done:
            if written.cover.prove:
                _read_back(drive, written.strips[number], written.cover)

    def _write_cover(self, number: int, written: WrittenParityGroup) -> bool:
        """Write one group's parity and index records. Return False if the cartridge ended first."""
        appender, cover = self.appenders[number], written.cover
        parity = self._parity_strips(cover, appender.file - self._first_files[number])
        for block in cover.parity(number):
            appender.write(block)
            self._advance(len(block))
            if appender.near_end:
                break
        appender.end_file()
        if appender.near_end:  # so that the dead space is seen to be ours
            facts = {"id": str(uuid.uuid4()), **self._facts}
            appender.write_record(Index(facts, pack_histories([])).encode())
            return False
        written.strips[number] = parity[number]
        for count, covered in enumerate(cover.containers):
            if appender.near_end:
                return False
            group = maps.GroupMap(written.id, cover.geometry, (*covered.strips, *parity))
            declared = maps.group_to_json(group, maps.Plan(cover.geometry, covered.pieces))
            facts = {"id": written.index_id(count), **self._facts, **covered.index.facts}
            facts["group"] = declared | {"indexes": len(cover.containers)}
            record = appender.write_record(replace(covered.index, facts=facts).encode())
            written.records.append((written.index_id(count), record))
        return True

    def _parity_strips(self, cover: ParityGroup, files_before: int) -> list[maps.StripMap]:
        return [
            maps.StripMap(
                cover.geometry.scheme.data + number,
                end.label.barcode,
                self._first_files[number] + files_before,
                cover.rows * cover.geometry.block_size,
                cover.checksums[number],
            )
            for number, end in enumerate(self._ends)
        ]


def _read_back(drive: TapeDrive, strip: maps.StripMap, cover: ParityGroup) -> None:
    drive.seek(strip.file)
    blocks = (drive.read(cover.geometry.block_size) or b"" for _ in range(cover.rows))
    if b"".join(map(maps.checksum, blocks)) != strip.checksums:
        raise NotAsWritten(strip.barcode, f"did not give back the parity in file {strip.file}")
