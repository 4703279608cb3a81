"""Reads the labels and index records of every cartridge, before any goes into the catalogue."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from uuid import UUID

from preservation.catalogue.models import Archive, Record, Site
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.barcodes import Barcodes
from preservation.storage.drives.grants import NoCompatibleDrive
from preservation.storage.drives.mounting import hold_drives
from preservation.storage.handling.shelves import out_among
from preservation.storage.ledger.generations import Media
from preservation.storage.operator_requests import CartridgeOut, refusals
from preservation.storage.recovery.latest_histories import LatestHistories
from preservation.storage.recovery.write_order import WriteKey, WriteOrder
from preservation.tape.appending import RecordMap
from preservation.tape.devices import TapeDrive
from preservation.tape.errors import CartridgeMissing, Encrypted, Inaccessible, Unloadable
from preservation.tape.held_drives import HeldDrives
from preservation.tape.histories import event_count, is_continuation
from preservation.tape.index import Index, Json
from preservation.tape.survey import TapeFile, tape_files

StripKey = tuple[str, int, int]  # a strip's group, member and first row


@dataclass
class ScannedIndex:
    """One index record, which each member of its set repeats."""

    facts: Json  # without the checksums of blocks, which would fill the memory
    site: Site
    path: Path | None = None  # the whole record, in scratch
    records: dict[str, RecordMap] = field(default_factory=dict)  # where it was read, by barcode
    own_files: dict[str, int] = field(default_factory=dict)  # where each of those has its strip
    sequence: int = 0  # its write's, once `TapeScan.in_order` has worked that out

    @property
    def id(self) -> str:
        return str(self.facts["id"])

    @property
    def written_at(self) -> datetime:
        return datetime.fromisoformat(self.facts["written_at"])

    @property
    def members(self) -> list[str]:
        return list(self.facts["set"]["members"])

    @property
    def group_id(self) -> str | None:
        return str(self.facts["group"]["id"]) if "group" in self.facts else None

    @property
    def container_id(self) -> str | None:
        return str(self.facts["container"]["id"]) if "container" in self.facts else None

    @property
    def covers(self) -> bool:
        """Whether it declares parity over strips that were written before."""
        return "indexes" in self.facts.get("group", ())

    @property
    def replaces(self) -> str | None:
        """The barcode of the failed cartridge, if a rebuild wrote this index."""
        return str(self.facts["rebuilt"]["replaces"]) if "rebuilt" in self.facts else None

    @property
    def claims(self) -> dict[StripKey, int]:
        """The strips that a rebuild moved to this index's cartridge, each with its tape file."""
        strips = self.facts.get("rebuilt", {}).get("strips", ())
        return {(each["group"], each["member"], each["first_row"]): each["file"] for each in strips}

    @property
    def places_members(self) -> bool:
        """Whether its cartridges were to take their set's next write."""
        return not self.replaces or bool(self.facts["rebuilt"]["open"])

    def whole_facts(self) -> Json:
        record = Index.decode(self.path.read_bytes()) if self.path else None
        return record.facts if record else self.facts


@dataclass
class ScannedCartridge:
    """What the scan found on one cartridge."""

    site: Site
    files: int = 0
    label: RecordMap | None = None
    foreign: bool = False
    indexes: dict[int, ScannedIndex] = field(default_factory=dict)
    unexplained: set[int] = field(default_factory=set)  # neither an index nor the strip of one
    # Writes that the catalogue has on another cartridge. A tape with no label can be misnamed.
    misplaced: set[str] = field(default_factory=set)
    encrypted: bool = False  # by a drive, so that its owner is unknown
    format: int = 1  # its label's. If that cannot be read, the first format is always safe


class ScannedPosition(NamedTuple):
    """An index record that has a package's history. Of two, the later is the greater."""

    events: int
    write: WriteKey
    file: int
    index_id: str
    is_whole: bool


class TapeScan:
    """Collects what the sites' cartridges hold, and the warnings and problems of the merge."""

    def __init__(self, run: Run) -> None:
        self.cartridges: dict[str, ScannedCartridge] = {}
        self.indexes: dict[str, ScannedIndex] = {}
        self.accounts = self.indexes  # its name in 1.0.0
        self.histories = LatestHistories()
        self.mentions: dict[tuple[str, int], ScannedPosition] = {}  # the last, by package and site
        self.not_brought: dict[str, CartridgeOut] = {}  # by barcode
        self.warnings: list[str] = []
        self.problems: list[str] = []
        self.alerted: set[str] = set()  # the problems that have an alert of their own
        self.unfinished: list[str] = []
        self._run = run
        self._order = WriteOrder()
        self._archive = str(Archive.objects.get().id)

    def report_alerted(self, *problems: str) -> None:
        self.problems += problems
        self.alerted.update(problems)

    def scan(self, site: Site) -> None:
        """Read each cartridge of a site once. Skip any that nobody brings, or no drive reads."""
        left = set(site.cartridges.filter(missing=False).values_list("barcode", flat=True))
        self._run.step(f"Reading the indexes at {site}")
        while True:
            try:
                with hold_drives(self._run, site, left, 1) as deck:
                    self._survey_all(deck, site, left)
            except CartridgeOut:
                left = left - self.cartridges.keys()
                away = left if backend_of(site).is_loaded_by_hand else out_among(site, left)
                if not (refused := refusals(self._run, away)):
                    raise
                self.not_brought |= refused
                left = left - refused.keys()
            except NoCompatibleDrive as lack:
                left = left - self.cartridges.keys()
                media = Media()
                unread = {barcode for barcode in left if media.of(barcode) == lack.medium}
                self.unfinished.append(
                    f"No drive in service at {site} reads {lack.kind}, so these were not read: "
                    f"{', '.join(sorted(unread))}. Unless they are blank, or a migration emptied "
                    "them, add such a drive and run `strongroom adopt`."
                )
                left = left - unread
            else:
                return

    hear = scan  # its name in 1.0.0

    def in_order(self) -> list[ScannedIndex]:
        """Return the indexes, oldest first, and give each its `sequence`."""
        indexes = self.indexes.values()
        if not all(index.sequence for index in indexes):
            numbers = self._order.numbers(
                (index.facts for index in indexes),
                (
                    [index.facts for _, index in sorted(found.indexes.items())]
                    for found in self.cartridges.values()
                ),
            )
            for index in indexes:
                index.sequence = numbers[self._order.write_of(index.facts)]
        return sorted(indexes, key=lambda index: index.sequence)

    @cached_property
    def rebuilt_places(self) -> dict[StripKey, tuple[str, int]]:
        """The latest barcode and tape file of each rebuilt strip. Ask only after the last scan."""
        return {
            strip: (index.members[0], file)
            for index in self.in_order()
            for strip, file in index.claims.items()
        }

    def _survey_all(self, deck: HeldDrives, site: Site, names: set[str]) -> None:
        """Survey each cartridge, and again each that proves to have another's barcode."""
        due = deck.present & names
        while due:
            before = Barcodes(site).wrong.items()
            for barcode in sorted(due):
                self.cartridges.pop(barcode, None)
                try:
                    self.cartridges[barcode] = self._survey(deck, site, barcode)
                except CartridgeMissing:  # its barcode was on another cartridge
                    continue
                except (Inaccessible, Unloadable) as obstacle:
                    self.unfinished.append(f"{obstacle} What it holds was not read.")
            due = frozenset(label for label, _ in before ^ Barcodes(site).wrong.items())

    def _survey(self, deck: HeldDrives, site: Site, barcode: str) -> ScannedCartridge:
        (drive,) = deck.mount_together([barcode])
        found = self._read(drive, site, barcode)
        nothing_read = found.files and not (found.label or found.indexes or found.foreign)
        if (nothing_read or found.encrypted) and (deck.empty_drives() or deck.grow()):
            other = deck.empty_drives()[0]
            deck.unmount(barcode)
            found = self._read(deck.mount(barcode, other), site, barcode)
            if found.label:
                deck.blame(drive, barcode)
        deck.unmount(barcode)
        if found.encrypted:
            self.warnings.append(
                f"{barcode} holds data that a drive encrypted, and is taken for someone else's. "
                "If it is this archive's, give the drives its key and run `strongroom adopt`."
            )
        return found

    def _read(self, drive: TapeDrive, site: Site, barcode: str) -> ScannedCartridge:
        found = ScannedCartridge(site)
        try:
            for file in tape_files(drive):
                self._run.advance(len(file.content or b""))
                found.files = file.number + 1
                if file.number == 0 and (label := file.label()):
                    if label.archive != self._archive:
                        return ScannedCartridge(site, files=1, foreign=True)
                    found.label = RecordMap.of(barcode, 0, file.content or b"")
                    found.format = label.format
                elif (record := file.index()) and self._belongs(record, barcode):
                    index = found.indexes[file.number] = self._take(site, barcode, file, record)
                    found.unexplained.discard(index.own_files.get(barcode, 0))
                elif file.number:
                    found.unexplained.add(file.number)
                    if record and Record.objects.filter(index_id=record.facts["id"]).exists():
                        found.misplaced.add(record.facts["write"])
        except Encrypted:
            if found.label or site.cartridges.filter(barcode=barcode, used__gt=0).exists():
                raise  # it is known to be ours
            return ScannedCartridge(site, files=1, foreign=True, encrypted=True)
        return found

    def _belongs(self, record: Index, barcode: str) -> bool:
        return (
            record.facts["archive"] == self._archive and barcode in record.facts["set"]["members"]
        )

    def _take(self, site: Site, barcode: str, file: TapeFile, record: Index) -> ScannedIndex:
        facts, content = record.facts, file.content or b""
        is_new = facts["id"] not in self.indexes
        index = self.indexes.setdefault(facts["id"], ScannedIndex(facts, site))
        for strip in facts.get("group", {}).get("strips", ()):
            strip["crc32c"] = ""
            if strip["barcode"] == barcode:
                index.own_files[barcode] = strip["file"]
        if is_new or _bytes_in(facts) < _bytes_in(index.facts):  # a later pass was cut short
            index.facts, index.path = facts, self._run.scratch / f"index.{UUID(index.id)}"
            index.path.write_bytes(content)
        index.records[barcode] = RecordMap.of(barcode, file.number, content)
        if is_new:
            for history in record.histories():
                self._note(history, index, file.number)
        return index

    def _note(self, history: Json, index: ScannedIndex, file: int) -> None:
        key = history["id"], index.site.pk
        write, is_whole = self._order.write_of(index.facts), not is_continuation(history)
        mention = ScannedPosition(event_count(history), write, file, index.id, is_whole)
        self._order.note(index.facts, history)
        # A parity cartridge may be retired while the package's is not. A rebuild writes only one.
        if not (index.covers or index.replaces):
            self.mentions[key] = max(mention, self.mentions.get(key, mention))
        self.histories.add(history)


def _bytes_in(facts: Json) -> int:
    return sum(piece["length"] for piece in facts.get("group", {}).get("pieces", ()))
