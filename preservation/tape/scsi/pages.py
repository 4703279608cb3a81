"""Decodes a drive's mode pages, log pages and recommended timeouts."""

from dataclasses import dataclass

HEADER_ONLY = 0x00
MEDIUM_CONFIGURATION = 0x1D

Parameter = tuple[int, int]  # a log page, and a code in it

ERROR_PAGES = 0x02, 0x03  # of writing and of reading
ERROR_CODES = RETRIED, CORRECTED, UNCORRECTED = 0x0002, 0x0003, 0x0006
SEQUENTIAL_ACCESS, DEVICE_STATISTICS, VOLUME_STATISTICS, TAPE_ALERT = 0x0C, 0x14, 0x17, 0x2E
COUNTING_PAGES = (*ERROR_PAGES, SEQUENTIAL_ACCESS, DEVICE_STATISTICS, VOLUME_STATISTICS)
BYTES_WRITTEN = (SEQUENTIAL_ACCESS, 0x0000)  # as the host sent them, before compression
BYTES_READ = (SEQUENTIAL_ACCESS, 0x0003)
MOTION_HOURS = (DEVICE_STATISTICS, 0x0003)  # in the drive's life
MIDDLE_PASSES = (VOLUME_STATISTICS, 0x0102)  # over the middle of the tape, in the cartridge's life

_PAGE_CODE = 0x3F
_WRITE_PROTECTED = 0x80
_BUFFER_MODE, _BUFFERED = 0x70, 0x10
_WORM_MODE = 0x01
_DEFAULT_MEDIUM_TYPE = 0x00
_RAISED = 0x01
_HEADER, _BLOCK_DESCRIPTOR = 4, 8


@dataclass(frozen=True)
class Modes:
    write_protected: bool
    buffered: bool
    density: int
    block_length: int  # 0 is variable
    worm: bool  # told only along with the medium configuration page

    @classmethod
    def decode(cls, raw: bytes) -> "Modes":
        raw = raw.ljust(_HEADER, b"\0")
        descriptor = raw[_HEADER : _HEADER + raw[3]].ljust(_BLOCK_DESCRIPTOR, b"\0")
        page = raw[_HEADER + raw[3] : 1 + raw[0]].ljust(3, b"\0")
        worm_mode = page[0] & _PAGE_CODE == MEDIUM_CONFIGURATION and page[2] & _WORM_MODE
        return cls(
            write_protected=bool(raw[2] & _WRITE_PROTECTED),
            buffered=bool(raw[2] & _BUFFER_MODE),
            density=descriptor[0],
            block_length=int.from_bytes(descriptor[5:8]),
            # Some devices always set that bit. A write-once cartridge has a type of its own too.
            worm=bool(worm_mode) and raw[1] != _DEFAULT_MEDIUM_TYPE,
        )

    def for_streaming(self) -> bytes:
        """Return the parameters that select buffered writes and records of any length."""
        header = bytes([0, 0, _BUFFERED, _BLOCK_DESCRIPTOR])
        return header + bytes([self.density]).ljust(_BLOCK_DESCRIPTOR, b"\0")


def mode_page(code: int, raw: bytes) -> bytes:
    """Return the page in a reply to MODE SENSE, or nothing if it is not the one asked for."""
    page = raw[_HEADER + raw[3] : 1 + raw[0]] if len(raw) > _HEADER else b""
    return page if page and page[0] & _PAGE_CODE == code else b""


def log_parameters(page: int, raw: bytes) -> dict[int, int]:
    """Return a log page's values by parameter code, or none if the reply is another page."""
    if not raw or raw[0] & _PAGE_CODE != page:
        return {}
    values, rest = {}, raw[_HEADER : _HEADER + int.from_bytes(raw[2:4])]
    while len(rest) >= _HEADER and len(rest) >= (end := _HEADER + rest[3]):
        values[int.from_bytes(rest[:2])] = int.from_bytes(rest[_HEADER:end])
        rest = rest[end:]
    return values


def raised_flags(parameters: dict[int, int]) -> frozenset[int]:
    return frozenset(flag for flag, value in parameters.items() if value & _RAISED)
