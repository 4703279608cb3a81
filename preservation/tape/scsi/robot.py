"""Sends a changer its commands. Nothing is cached, since other processes move cartridges too."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from preservation.tape.errors import LibraryOffline, NoFreeSlot, TapeError
from preservation.tape.scsi import commands, elements
from preservation.tape.scsi.commands import Op
from preservation.tape.scsi.discovery import identify
from preservation.tape.scsi.elements import Element, ElementType
from preservation.tape.scsi.link import Answer, DeviceConnection
from preservation.tape.scsi.sense import Code, Key, Sense
from preservation.tape.scsi.transport import Command, NoReply

INVENTORY_TIMEOUT = 900  # seconds that a library may be busy after its door has been shut

MOVE_ATTEMPTS = 2

_DEFAULT_ARM = 0
_MAGAZINE = (Code.MAGAZINE_NOT_ACCESSIBLE, Code.MAGAZINE_REMOVED, Code.MAGAZINE_LOCKED)
_UNUSABLE_ELEMENT = (*_MAGAZINE, Code.DESTINATION_FULL, Code.ELEMENT_DISABLED, Code.INVALID_ELEMENT)
_HELD_BY_DRIVE = (0x3B87, 0x3B90)  # makers' own codes: stuck in the drive, and not ejected


class MoveRefused(TapeError):
    def __init__(self, source: Element, destination: int, sense: Sense) -> None:
        super().__init__(
            f"The library did not move {source.barcode or 'a cartridge'} from element "
            f"{source.address} to element {destination} ({sense})."
        )
        self.sense = sense

    @property
    def for_magazine(self) -> bool:
        return self.sense.code in _MAGAZINE

    @property
    def for_element(self) -> bool:
        """Whether the source or the destination was refused before anything moved."""
        return self.sense.code in _UNUSABLE_ELEMENT

    @property
    def in_drive(self) -> bool:
        return self.sense.about_loading or self.sense.code in _HELD_BY_DRIVE


class Robot:
    def __init__(self, address: str) -> None:
        self._address = address
        self._link: DeviceConnection | None = None
        self._tells_access = False

    def close(self) -> None:
        if self._link:
            self._link.close()

    def elements(self, kind: ElementType) -> list[Element]:
        """Return the elements of one kind. Not every changer can list all kinds at once."""
        sense, found = self._status(kind, barcodes=True, identifiers=False)
        if not (sense.succeeded or sense.unsupported):
            sense, found = self._status(kind, barcodes=True, identifiers=False)
        # Some changers never set the Access bit, and a drive clears it whenever it is loaded.
        self._tells_access |= kind is ElementType.SLOT and any(each.accessible for each in found)
        if not (self._tells_access and kind in (ElementType.SLOT, ElementType.MAIL_SLOT)):
            found = [replace(each, accessible=True) for each in found]
        may_have_none = kind in (ElementType.MAIL_SLOT, ElementType.ARM)
        if may_have_none and (sense.unsupported or sense.succeeded):
            return found
        if not (sense.succeeded and found):  # or every cartridge would seem to be missing
            why = "its list was empty" if sense.succeeded else sense
            raise LibraryOffline(f"{self._address} did not list its contents ({why})")
        return found

    def find(self, barcode: str, *kinds: ElementType) -> Element | None:
        found = (each for kind in kinds for each in self.elements(kind) if each.barcode == barcode)
        return next(found, None) if barcode else None

    def drive_identifiers(self) -> dict[int, str]:
        """Return each drive's identifier by element address, or "" if the changer gives none."""
        for barcodes in (True, False):  # some cannot tell both at once
            _, found = self._status(ElementType.DRIVE, barcodes=barcodes, identifiers=True)
            if any(element.identifier for element in found):
                return {element.address: element.identifier for element in found}
        return {element.address: "" for element in self.elements(ElementType.DRIVE)}

    def move(self, source: Element, destination: int) -> None:
        """Move a cartridge, and after a failure try again from wherever it then is."""
        place = source
        for attempts_left in reversed(range(MOVE_ATTEMPTS)):
            try:
                self._move(place, destination)
                return
            except (MoveRefused, LibraryOffline) as failure:
                now = self._after_move(source, destination)
                if now and now.address == destination:
                    if isinstance(failure, MoveRefused) and failure.in_drive:
                        raise
                    return  # only the answer was lost, or the command was sent twice
                is_final = isinstance(failure, MoveRefused) and failure.for_element
                if now and attempts_left and not is_final:
                    place = now
                    continue
                if now and now.address == self._arm:  # which can move nothing else until then
                    with suppress(TapeError):
                        self._move(now, source.address)
                raise

    def shelve(self, source: Element, kind: ElementType) -> None:
        """Move a cartridge to a free element of this kind, the one it came from if possible."""
        tried: set[int] = set()
        failures = 0
        while free := {e.address for e in self.elements(kind) if e.free} - tried:
            destination = min(free, key=lambda address: (address != source.source, address))
            tried.add(destination)
            try:
                return self.move(source, destination)
            except MoveRefused as refusal:
                failures += not refusal.for_element  # a slot can be jammed, but hardly two
                if refusal.in_drive or failures == 2 or (failures and free <= tried):
                    raise
        raise NoFreeSlot("mail slot" if kind is ElementType.MAIL_SLOT else "slot")

    def _move(self, source: Element, destination: int) -> None:
        command = commands.move_medium(self._arm, source.address, destination)
        if not (sense := self._carry_out(DeviceConnection.insist, command).sense).succeeded:
            raise MoveRefused(source, destination, sense)

    def _after_move(self, source: Element, destination: int) -> Element | None:
        """Return where the cartridge is, unless someone else has taken it."""
        places = {each.address: each for kind in ElementType for each in self.elements(kind)}
        candidates = (places.get(at) for at in (source.address, self._arm, destination))
        return next(
            (at for at in candidates if at and at.full and at.barcode == source.barcode), None
        )

    @cached_property
    def _arm(self) -> int:
        return next((arm.address for arm in self.elements(ElementType.ARM)), _DEFAULT_ARM)

    def _status(
        self, kind: ElementType, *, barcodes: bool, identifiers: bool
    ) -> tuple[Sense, list[Element]]:
        """Read element status a page at a time, since some changers limit a report's size."""
        found: list[Element] = []
        while True:
            first = found[-1].address + 1 if found else 0
            command = commands.read_element_status(
                kind, first, barcodes=barcodes, identifiers=identifiers
            )
            answer = self._carry_out(DeviceConnection.ask, command)
            if found and answer.sense.code == Code.INVALID_ELEMENT:  # there are no more
                return Sense(), found
            if not answer.sense.succeeded:
                return answer.sense, []
            page = [each for each in elements.decode(answer.data, kind) if each.address >= first]
            found += page[: commands.MOST_ELEMENTS]
            if len(page) < commands.MOST_ELEMENTS:
                return answer.sense, found

    def _carry_out(
        self, how: Callable[[DeviceConnection, Command, int], Answer], command: Command
    ) -> Answer:
        if self._link is None:
            self._link = DeviceConnection(self._address, identify(self._address, "changer").serial)
        try:
            answer = how(self._link, command, INVENTORY_TIMEOUT)
        except NoReply as error:
            raise LibraryOffline(
                f"{self._address} did not complete {command.name}: {error}"
            ) from error
        is_one_magazine = command.cdb[0] == Op.MOVE_MEDIUM and answer.sense.code in _MAGAZINE
        if answer.sense.key is Key.NOT_READY and not is_one_magazine:
            raise LibraryOffline(f"{self._address} is not ready ({answer.sense})")
        return answer
