"""The commands of a changer. Nothing is remembered, since other processes move cartridges too."""

from collections.abc import Callable
from functools import cached_property

from preservation.tape.errors import LibraryOffline, NoFreeSlot, TapeError
from preservation.tape.scsi import commands, elements
from preservation.tape.scsi.discovery import identify
from preservation.tape.scsi.elements import Element, Kind
from preservation.tape.scsi.link import Answer, Link
from preservation.tape.scsi.sense import Code, Key, Sense
from preservation.tape.scsi.transport import Command, Interrupted

STOCKTAKING = 900  # seconds that a library may be busy after its door has been shut

_DEFAULT_ARM = 0


class MoveRefused(TapeError):
    def __init__(self, source: Element, destination: int, sense: Sense) -> None:
        super().__init__(
            f"The library did not move {source.barcode or 'a cartridge'} from element "
            f"{source.address} to element {destination} ({sense})."
        )
        self.sense = sense


class Robot:
    def __init__(self, address: str) -> None:
        self._address = address
        self._link: Link | None = None

    def close(self) -> None:
        if self._link:
            self._link.close()

    def elements(self, kind: Kind) -> list[Element]:
        """One kind at a time, which every changer can do."""
        sense, found = self._status(kind, barcodes=True, identifiers=False)
        if kind in (Kind.MAIL_SLOT, Kind.ARM) and (sense.unsupported or sense.succeeded):
            return found
        if not (sense.succeeded and found):  # or every cartridge would seem to be missing
            why = "its list was empty" if sense.succeeded else sense
            raise LibraryOffline(f"{self._address} did not list its contents ({why})")
        return found

    def drive_identifiers(self) -> dict[int, str]:
        """By element address; empty for a drive that the changer does not name."""
        for barcodes in (True, False):  # some cannot tell both at once
            _, found = self._status(Kind.DRIVE, barcodes=barcodes, identifiers=True)
            if any(element.identifier for element in found):
                return {element.address: element.identifier for element in found}
        return {element.address: "" for element in self.elements(Kind.DRIVE)}

    def move(self, source: Element, destination: int) -> None:
        command = commands.move_medium(self._arm, source.address, destination)
        if not (sense := self._carry_out(Link.insist, command).sense).succeeded:
            raise MoveRefused(source, destination, sense)

    def shelve(self, source: Element, kind: Kind) -> None:
        """Move a cartridge to a free element of this kind, the one it came from if possible."""
        tried: set[int] = set()
        while free := {e.address for e in self.elements(kind) if e.free} - tried:
            destination = min(free, key=lambda address: (address != source.source, address))
            try:
                return self.move(source, destination)
            except MoveRefused as refusal:
                if refusal.sense.code != Code.DESTINATION_FULL:
                    raise
                tried.add(destination)  # another process was quicker
        raise NoFreeSlot("mail slot" if kind is Kind.MAIL_SLOT else "slot")

    @cached_property
    def _arm(self) -> int:
        return next((arm.address for arm in self.elements(Kind.ARM)), _DEFAULT_ARM)

    def _status(
        self, kind: Kind, *, barcodes: bool, identifiers: bool
    ) -> tuple[Sense, list[Element]]:
        """A page at a time, since some changers limit what one report may hold."""
        found: list[Element] = []
        while True:
            first = found[-1].address + 1 if found else 0
            command = commands.read_element_status(
                kind, first, barcodes=barcodes, identifiers=identifiers
            )
            answer = self._carry_out(Link.ask, command)
            if found and answer.sense.code == Code.INVALID_ELEMENT:  # there are no more
                return Sense(), found
            if not answer.sense.succeeded:
                return answer.sense, []
            page = [each for each in elements.decode(answer.data, kind) if each.address >= first]
            found += page[: commands.MOST_ELEMENTS]
            if len(page) < commands.MOST_ELEMENTS:
                return answer.sense, found

    def _carry_out(self, how: Callable[[Link, Command, int], Answer], command: Command) -> Answer:
        self._link = self._link or Link(self._address, identify(self._address, "changer").serial)
        try:
            answer = how(self._link, command, STOCKTAKING)
        except Interrupted as error:
            raise LibraryOffline(
                f"{self._address} did not complete {command.name}: {error}"
            ) from error
        if answer.sense.key is Key.NOT_READY:
            raise LibraryOffline(f"{self._address} is not ready ({answer.sense})")
        return answer
