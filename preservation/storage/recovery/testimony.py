"""What the cartridges say, gathered before any of it goes into the catalogue."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from uuid import UUID

from preservation.catalogue.models import Archive, Site
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.barcodes import Barcodes
from preservation.storage.drives.grants import NoCompatibleDrive
from preservation.storage.drives.mounting import hold_drives
from preservation.storage.handling.shelves import out_among
from preservation.storage.ledger.generations import Media
from preservation.storage.operator_requests.waiting import CartridgeOut, refusals
from preservation.storage.recovery.order import Write, WriteOrder
from preservation.storage.recovery.tellings import Tellings
from preservation.tape.appending import RecordMap
from preservation.tape.devices import TapeDrive
from preservation.tape.errors import CartridgeMissing, Encrypted, Inaccessible, Unloadable
from preservation.tape.held_drives import HeldDrives
from preservation.tape.index import Index, Json
from preservation.tape.survey import TapeFile, tape_files


@dataclass
class Account:
    """One index, as all the members of its set give it."""

    facts: Json  # without the checksums of blocks, which would fill the memory
    site: Site
    path: Path | None = None  # the whole record, in scratch
    records: dict[str, RecordMap] = field(default_factory=dict)  # where it was read, by barcode
    own_files: dict[str, int] = field(default_factory=dict)  # where each of those has its strip
    sequence: int = 0  # its write's, once `Testimony.in_order` has worked that out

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
        """Does it declare parity over strips that were written before?"""
        return "indexes" in self.facts.get("group", ())

    def whole_facts(self) -> Json:
        index = Index.decode(self.path.read_bytes()) if self.path else None
        return index.facts if index else self.facts


@dataclass
class Sighting:
    """One cartridge, as it was found."""

    site: Site
    files: int = 0
    label: RecordMap | None = None
    foreign: bool = False
    indexes: dict[int, Account] = field(default_factory=dict)
    unexplained: set[int] = field(default_factory=set)  # neither an index nor the strip of one
    encrypted: bool = False  # by a drive, so that it cannot be told whose it is


class Testimony:
    def __init__(self, run: Run) -> None:
        self.cartridges: dict[str, Sighting] = {}
        self.accounts: dict[str, Account] = {}
        self.histories = Tellings()
        # By package and site, the last record of it: its events, write, tape file and id.
        self.mentions: dict[tuple[str, int], tuple[int, Write, int, str]] = {}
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

    def hear(self, site: Site) -> None:
        """Mount each cartridge once. Do without any that nobody brings, or no drive reads."""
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
                self.unfinished.append(_for_want_of_a_drive(site, lack, unread))
                left = left - unread
            else:
                return

    def in_order(self) -> list[Account]:
        """Return the indexes, oldest first, and give each its `sequence`."""
        accounts = self.accounts.values()
        if not all(account.sequence for account in accounts):
            numbers = self._order.numbers(
                (account.facts for account in accounts),
                (
                    [account.facts for _, account in sorted(found.indexes.items())]
                    for found in self.cartridges.values()
                ),
            )
            for account in accounts:
                account.sequence = numbers[self._order.write_of(account.facts)]
        return sorted(accounts, key=lambda account: account.sequence)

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

    def _survey(self, deck: HeldDrives, site: Site, barcode: str) -> Sighting:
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

    def _read(self, drive: TapeDrive, site: Site, barcode: str) -> Sighting:
        found = Sighting(site)
        try:
            return self._read_files(drive, found, barcode)
        except Encrypted:
            if found.label or site.cartridges.filter(barcode=barcode, used__gt=0).exists():
                raise  # it is known to be ours
            return Sighting(site, files=1, foreign=True, encrypted=True)

    def _read_files(self, drive: TapeDrive, found: Sighting, barcode: str) -> Sighting:
        site = found.site
        for file in tape_files(drive):
            self._run.advance(len(file.content or b""))
            found.files = file.number + 1
            if file.number == 0 and (label := file.label()):
                if label.archive != self._archive:
                    return Sighting(site, files=1, foreign=True)
                found.label = RecordMap.of(barcode, 0, file.content or b"")
            elif (index := file.index()) and self._belongs(index, barcode):
                account = found.indexes[file.number] = self._take(site, barcode, file, index)
                found.unexplained.discard(account.own_files.get(barcode, 0))
            elif file.number:
                found.unexplained.add(file.number)
        return found

    def _belongs(self, index: Index, barcode: str) -> bool:
        return index.facts["archive"] == self._archive and barcode in index.facts["set"]["members"]

    def _take(self, site: Site, barcode: str, file: TapeFile, index: Index) -> Account:
        facts, content = index.facts, file.content or b""
        is_new = facts["id"] not in self.accounts
        account = self.accounts.setdefault(facts["id"], Account(facts, site))
        for strip in facts.get("group", {}).get("strips", ()):
            strip["crc32c"] = ""
            if strip["barcode"] == barcode:
                account.own_files[barcode] = strip["file"]
        if is_new or _bytes_in(facts) < _bytes_in(account.facts):  # a later pass was cut short
            account.facts, account.path = facts, self._run.scratch / f"index.{UUID(account.id)}"
            account.path.write_bytes(content)
        account.records[barcode] = RecordMap.of(barcode, file.number, content)
        if is_new:
            for history in index.histories():
                self._note(history, account, file.number)
        return account

    def _note(self, history: Json, account: Account, file: int) -> None:
        key = history["id"], account.site.pk
        mention = len(history["events"]), self._order.write_of(account.facts), file, account.id
        self._order.note(account.facts, history)
        if not account.covers:  # its cartridge may be retired while the package's is not
            self.mentions[key] = max(mention, self.mentions.get(key, mention))
        self.histories.add(history)


def _for_want_of_a_drive(site: Site, lack: NoCompatibleDrive, barcodes: set[str]) -> str:
    return (
        f"No drive in service at {site} reads {lack.kind}, so these were not read: "
        f"{', '.join(sorted(barcodes))}. Unless they are blank, or a migration emptied them, "
        "add such a drive and run `strongroom adopt`."
    )


def _bytes_in(facts: Json) -> int:
    return sum(piece["length"] for piece in facts.get("group", {}).get("pieces", ()))
