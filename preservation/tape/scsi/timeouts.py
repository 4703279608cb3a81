"""How long a drive itself says that each of its commands may take."""

from preservation.tape.scsi.commands import BRIEF, CALIBRATION, Op

LONGEST = (2**32 - 1) // 1000  # seconds: Linux takes a 32-bit number of milliseconds

_HEADER = 4
_COMMAND, _TIMEOUTS = 8, 12  # lengths of the descriptors
_FLAGS, _HAS_TIMEOUTS = 5, 0x02
_RECOMMENDED = slice(_COMMAND + 8, _COMMAND + 12)
# A first load may calibrate the cartridge, whatever the drive says of loads.
_AT_LEAST: dict[int, int] = {Op.LOAD_UNLOAD: CALIBRATION}


def recommended(report: bytes) -> dict[int, int]:
    """Return seconds by operation code, from the reply to `commands.supported_commands`.

    A code with several service actions gets the longest. A timeout of zero means none is given.
    """
    found: dict[int, int] = {}
    rest = report[_HEADER : _HEADER + int.from_bytes(report[:_HEADER])]
    while len(rest) >= _COMMAND + _TIMEOUTS:
        has_timeouts, code = rest[_FLAGS] & _HAS_TIMEOUTS, rest[0]
        if has_timeouts and (seconds := min(int.from_bytes(rest[_RECOMMENDED]), LONGEST)):
            found[code] = max(seconds, found.get(code, _AT_LEAST.get(code, BRIEF)))
        rest = rest[_COMMAND + (_TIMEOUTS if has_timeouts else 0) :]
    return found
