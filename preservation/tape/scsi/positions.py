"""What a drive itself says of where the tape stands."""

from typing import NamedTuple

from preservation.tape.scsi import commands
from preservation.tape.scsi.mount import Mount

_AT_START, _FILE_UNKNOWN = 0x80, 0x08  # in the first byte
_ADDRESS_UNKNOWN, _OVERFLOW = 0x04, 0x02
_SHORT_ADDRESS = slice(4, 8)
_ADDRESS, _FILE_NUMBER = slice(8, 16), slice(16, 24)  # of the long form


class Position(NamedTuple):
    file: int | None = None
    address: int | None = None  # how many records and filemarks lie before it


def is_at_start(mount: Mount) -> bool:
    """Return whether the drive says that it is at the start of the tape."""
    return address_of(mount) == 0


def address_of(mount: Mount) -> int | None:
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


def told_by(mount: Mount) -> Position:
    position = mount.optional(commands.read_position(long=True))
    if len(position) < _FILE_NUMBER.stop or position[0] & _FILE_UNKNOWN:
        return Position()
    address = None if position[0] & _ADDRESS_UNKNOWN else int.from_bytes(position[_ADDRESS])
    return Position(int.from_bytes(position[_FILE_NUMBER]), address)
