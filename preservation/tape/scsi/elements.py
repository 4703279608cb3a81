"""A changer's elements: the places where a cartridge can be."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from preservation.tape.scsi.link import text

HEADER = 8  # bytes, of the whole report and of each page in it

_FULL, _ACCESS = 0x01, 0x08
_DISABLED, _SOURCE_VALID = 0x08, 0x80
_PRIMARY_TAG, _ALTERNATE_TAG = 0x80, 0x40
_FIXED_PART, _TAG, _BARCODE, _IDENTIFIER_HEADER = 12, 36, 32, 4
_NEVER_SENT = bytes(8)  # how a cut end looks through a transport that cannot tell lengths


class ElementType(IntEnum):
    ARM = 1
    SLOT = 2
    MAIL_SLOT = 3
    DRIVE = 4


@dataclass(frozen=True)
class Element:
    address: int
    full: bool
    disabled: bool
    barcode: str  # empty if there is no cartridge, or its label cannot be read
    source: int | None  # where the cartridge came from
    identifier: str  # of a drive, with its serial in it; empty unless it came whole
    accessible: bool = True  # to the robot; not so in a removed magazine or an open mail slot

    @property
    def free(self) -> bool:
        return self.accessible and not (self.full or self.disabled)


def decode(report: bytes, kind: ElementType) -> Iterator[Element]:
    """Yield the elements in a READ ELEMENT STATUS reply, whose last descriptor may be cut short."""
    rest = report[HEADER : HEADER + int.from_bytes(report[5:8])]
    while len(rest) > HEADER and (size := int.from_bytes(rest[2:4])):
        end = HEADER + int.from_bytes(rest[5:8])
        page = rest[HEADER:end]
        for at in range(0, len(page) - _FIXED_PART + 1, size):
            if rest[0] == kind:
                yield _element(page[at : at + size], tags=rest[1])
        rest = rest[end:]


def _element(descriptor: bytes, tags: int) -> Element:
    full, rest = bool(descriptor[2] & _FULL), descriptor[_FIXED_PART:]
    barcode = text(rest[:_BARCODE]) if full and tags & _PRIMARY_TAG else ""
    rest = rest[_TAG * (tags & (_PRIMARY_TAG | _ALTERNATE_TAG)).bit_count() :]
    length = int.from_bytes(rest[_IDENTIFIER_HEADER - 1 : _IDENTIFIER_HEADER])
    identifier = rest[_IDENTIFIER_HEADER : _IDENTIFIER_HEADER + length]
    whole = len(identifier) == length and not identifier.endswith(_NEVER_SENT)
    return Element(
        address=int.from_bytes(descriptor[:2]),
        full=full,
        disabled=bool(descriptor[9] & _DISABLED),
        barcode=barcode,
        source=int.from_bytes(descriptor[10:12]) if descriptor[9] & _SOURCE_VALID else None,
        identifier=text(identifier) if whole else "",
        accessible=bool(descriptor[2] & _ACCESS),
    )
