"""Asks a drive for its position, its kind of cartridge, and whether it compresses and encrypts."""

from typing import NamedTuple

from preservation.tape.devices import DriveModes, Encryption, MediumKind
from preservation.tape.generations import generation_with_density
from preservation.tape.scsi import commands, pages
from preservation.tape.scsi.drive_session import DriveSession

_AT_START, _FILE_UNKNOWN = 0x80, 0x08  # in the first byte
_ADDRESS_UNKNOWN, _OVERFLOW = 0x04, 0x02
_SHORT_ADDRESS = slice(4, 8)
_ADDRESS, _FILE_NUMBER = slice(8, 16), slice(16, 24)  # of the long form

_COMPRESSION_PAGE, _COMPRESSING = 0x0F, 0x80

# REPORT DENSITY SUPPORT
_DENSITY_HEADER, _DENSITY_LENGTH = 4, 52
_DEFAULT_DENSITY = 0x20  # in a descriptor's third byte
_MEGABYTES = slice(12, 16)

# The Data Encryption Status page
_STATUS_CODE = commands.ENCRYPTION_STATUS.to_bytes(2)
_MODE, _ENCRYPTING = 5, 2
_FLAGS, _HOLDS_ENCRYPTED = 12, 0x08
_CONTROL, _BY_LIBRARY = 0x70, (0x30, 0x40)  # through the automation or the management interface

# IBM's Read/Write Control page, which tells of encryption that the library hides from hosts
_IBM_PAGE, _IBM_STATE, _IBM_METHOD = 0x25, 20, 27
_IBM_STATES, _IBM_ON, _IBM_LIBRARY = 0x03, 0x01, 0x60


def medium_kind(mount: DriveSession) -> MediumKind:
    """Return the cartridge's generation and capacity. A blank gets the drive's default density."""
    density = pages.Modes.decode(mount.optional(commands.mode_sense(pages.HEADER_ONLY))).density
    report = mount.optional(commands.medium_densities())
    report = report[: 2 + int.from_bytes(report[:2])]
    starts = range(_DENSITY_HEADER, len(report) - _DENSITY_LENGTH + 1, _DENSITY_LENGTH)
    offered = {report[at]: report[at : at + _DENSITY_LENGTH] for at in starts}
    if offered and density not in offered:
        density = max(offered, key=lambda code: offered[code][2] & _DEFAULT_DENSITY)
    generation = generation_with_density(density)
    capacity = int.from_bytes(offered.get(density, b"")[_MEGABYTES]) * 10**6
    return MediumKind(generation, capacity or (generation.capacity if generation else None))


def drive_modes(mount: DriveSession, vendor: str) -> DriveModes:
    compression = _mode_page(mount, _COMPRESSION_PAGE)
    status = mount.optional(commands.encryption_status())
    encryption, holds_encrypted = None, False
    if status.startswith(_STATUS_CODE) and len(status) > _FLAGS:
        holds_encrypted = bool(status[_FLAGS] & _HOLDS_ENCRYPTED)
        if status[_MODE] != _ENCRYPTING:
            encryption = Encryption.OFF
        else:
            by_library = status[_FLAGS] & _CONTROL in _BY_LIBRARY
            encryption = Encryption.LIBRARY if by_library else Encryption.ON
    if vendor == "IBM" and _shows_library_encryption(_mode_page(mount, _IBM_PAGE)):
        encryption = Encryption.LIBRARY
    compresses = bool(compression[2] & _COMPRESSING) if len(compression) > 2 else None
    return DriveModes(compresses, encryption, holds_encrypted)


def _shows_library_encryption(page: bytes) -> bool:
    is_library_managed = len(page) > _IBM_METHOD and page[_IBM_METHOD] == _IBM_LIBRARY
    return is_library_managed and page[_IBM_STATE] & _IBM_STATES == _IBM_ON


def _mode_page(mount: DriveSession, code: int) -> bytes:
    return pages.mode_page(code, mount.optional(commands.mode_sense(code)))


class Position(NamedTuple):
    file: int | None = None
    address: int | None = None  # how many records and filemarks lie before it


def is_at_start(mount: DriveSession) -> bool:
    """Return whether the drive says that it is at the start of the tape."""
    return address_of(mount) == 0


def address_of(mount: DriveSession) -> int | None:
    """Return how many records and filemarks lie before the next, or None if the drive does not say.

    Some drives set the beginning-of-tape bit at block 1 too, and some always give block 0. So
    the start of the tape takes both.
    """
    position = mount.optional(commands.read_position(long=False))
    if len(position) < _SHORT_ADDRESS.stop:
        return None
    is_known = not position[0] & (_ADDRESS_UNKNOWN | _OVERFLOW)
    if is_known and (address := int.from_bytes(position[_SHORT_ADDRESS])):
        return address
    return 0 if position[0] & _AT_START else None


def reported_position(mount: DriveSession) -> Position:
    position = mount.optional(commands.read_position(long=True))
    if len(position) < _FILE_NUMBER.stop or position[0] & _FILE_UNKNOWN:
        return Position()
    address = None if position[0] & _ADDRESS_UNKNOWN else int.from_bytes(position[_ADDRESS])
    return Position(int.from_bytes(position[_FILE_NUMBER]), address)
