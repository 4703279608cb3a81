"""What a drive itself says of where the tape stands."""

from preservation.tape.scsi import commands
from preservation.tape.scsi.mount import Mount

_AT_START, _FILE_UNKNOWN = 0x80, 0x08  # in the first byte
_FILE_NUMBER = slice(16, 24)  # of the long form


def is_at_start(mount: Mount) -> bool:
    """False if it does not say."""
    position = mount.optional(commands.read_position(long=False))
    return bool(position and position[0] & _AT_START)


def tape_file(mount: Mount) -> int | None:
    position = mount.optional(commands.read_position(long=True))
    if len(position) < _FILE_NUMBER.stop or position[0] & _FILE_UNKNOWN:
        return None
    return int.from_bytes(position[_FILE_NUMBER])
