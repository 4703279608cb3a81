"""Decodes sense data, in which a device says why a command did not simply succeed."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum


class Key(IntEnum):
    NO_SENSE = 0x0
    RECOVERED_ERROR = 0x1
    NOT_READY = 0x2
    MEDIUM_ERROR = 0x3
    HARDWARE_ERROR = 0x4
    ILLEGAL_REQUEST = 0x5
    UNIT_ATTENTION = 0x6
    DATA_PROTECT = 0x7
    BLANK_CHECK = 0x8
    VENDOR_SPECIFIC = 0x9
    COPY_ABORTED = 0xA
    ABORTED_COMMAND = 0xB
    RESERVED = 0xC
    VOLUME_OVERFLOW = 0xD
    MISCOMPARE = 0xE
    COMPLETED = 0xF


class Code(IntEnum):
    """An additional sense code in the high byte, and its qualifier in the low one."""

    END_OF_DATA = 0x0005
    OPERATION_IN_PROGRESS = 0x0016
    NOT_READY = 0x0400
    BECOMING_READY = 0x0401
    LOAD_NEEDED = 0x0402
    OPERATOR_NEEDED = 0x0403
    FORMATTING = 0x0404
    BUSY = 0x0407
    WARNING = 0x0B00
    WRITE_ERROR = 0x0C00
    READ_ERROR = 0x1100
    UNKNOWN_COMMAND = 0x2000
    INVALID_ELEMENT = 0x2101
    INVALID_FIELD = 0x2400
    WRITE_PROTECTED = 0x2700
    MEDIUM_CHANGED = 0x2800
    RESET = 0x2900
    LOG_CHANGED = 0x2A02
    INCOMPATIBLE_MEDIUM = 0x3000
    UNKNOWN_FORMAT = 0x3001
    INCOMPATIBLE_FORMAT = 0x3002
    CLEANING = 0x3003
    CANNOT_WRITE_UNKNOWN_FORMAT = 0x3004
    CANNOT_WRITE_FORMAT = 0x3005
    CANNOT_FORMAT = 0x3006
    CLEANING_FAILED = 0x3007
    WORM_OVERWRITE = 0x300C
    CLEANER_EXPIRED = 0x3013
    NO_MEDIUM = 0x3A00
    DESTINATION_FULL = 0x3B0D
    SOURCE_EMPTY = 0x3B0E
    MAGAZINE_NOT_ACCESSIBLE = 0x3B11
    MAGAZINE_REMOVED = 0x3B12
    MAGAZINE_LOCKED = 0x3B14
    ELEMENT_DISABLED = 0x3B18
    LUNS_CHANGED = 0x3F0E
    INTERNAL_FAILURE = 0x4400
    APPEND_POSITION_ERROR = 0x5001
    CARTRIDGE_FAULT = 0x5200
    LOAD_OR_EJECT_FAILED = 0x5300
    REMOVAL_PREVENTED = 0x5302
    PROTECTED_BY_OPERATOR = 0x5A02
    FAILURE_PREDICTED = 0x5D00
    SECURITY_ERROR = 0x7400
    UNABLE_TO_DECRYPT = 0x7401
    WRONG_KEY = 0x7403
    KEY_MANAGER_UNREACHABLE = 0x7461
    KEY_MANAGER_ERROR = 0x7462
    KEY_CONTROL_TIMEOUT = 0x746E
    KEY_CONTROL_ERROR = 0x746F
    # These are IBM's own.
    PROTECTED_AFTER_DRIVE_FAILURE = 0x8502
    ENCRYPTION_FAILURE = 0xEE00
    KEY_REQUIRED = 0xEF10
    KEY_UNKNOWN = 0xEF31


_WORDS = {code.value: code.name.lower().replace("_", " ") for code in Code}
_KEY_SERVICE_FAILURES = (
    Code.KEY_MANAGER_UNREACHABLE,
    Code.KEY_MANAGER_ERROR,
    Code.KEY_CONTROL_TIMEOUT,
    Code.KEY_CONTROL_ERROR,
)
_INCOMPATIBLE = (
    Code.INCOMPATIBLE_MEDIUM,
    Code.UNKNOWN_FORMAT,
    Code.INCOMPATIBLE_FORMAT,
    Code.CANNOT_WRITE_UNKNOWN_FORMAT,
    Code.CANNOT_WRITE_FORMAT,
    Code.CANNOT_FORMAT,
)
_FIXED, _FIXED_DEFERRED, _DESCRIPTOR, _DESCRIPTOR_DEFERRED = 0x70, 0x71, 0x72, 0x73
_VALID = 0x80
_KEY = 0x0F
_FILEMARK, _END_OF_MEDIUM, _WRONG_LENGTH = 0x80, 0x40, 0x20
_INFORMATION_DESCRIPTOR, _STREAM_DESCRIPTOR = 0x00, 0x04
_FIXED_LENGTH = 18


@dataclass(frozen=True)
class Sense:
    key: Key = Key.NO_SENSE
    code: int = 0
    filemark: bool = False
    end_of_medium: bool = False
    wrong_length: bool = False
    information: int | None = None  # after a read, the length asked for less that of the record
    deferred: bool = False  # it is about an earlier command, and this one was not carried out

    @classmethod
    def decode(cls, raw: bytes) -> "Sense | None":
        """Parse sense data, or return None unless it has the fixed or the descriptor format."""
        padded = raw.ljust(_FIXED_LENGTH, b"\0")
        form, information = padded[0] & ~_VALID, b""
        if form in (_FIXED, _FIXED_DEFERRED) and len(raw) > 2:
            key, code, flags = padded[2], padded[12:14], padded[2]
            information = padded[3:7] if padded[0] & _VALID else b""
        elif form in (_DESCRIPTOR, _DESCRIPTOR_DEFERRED) and len(raw) > 1:
            key, code, flags = padded[1], padded[2:4], 0
            for descriptor in _descriptors(raw[8 : 8 + padded[7]]):
                if descriptor[0] == _INFORMATION_DESCRIPTOR and descriptor[2] & _VALID:
                    information = descriptor[4:12]
                elif descriptor[0] == _STREAM_DESCRIPTOR:
                    flags = descriptor[3]
        else:
            return None
        return cls(
            Key(key & _KEY),
            int.from_bytes(code),
            filemark=bool(flags & _FILEMARK),
            end_of_medium=bool(flags & _END_OF_MEDIUM),
            wrong_length=bool(flags & _WRONG_LENGTH),
            information=int.from_bytes(information, signed=True) if information else None,
            deferred=form in (_FIXED_DEFERRED, _DESCRIPTOR_DEFERRED),
        )

    @property
    def succeeded(self) -> bool:
        return self.key in (Key.NO_SENSE, Key.RECOVERED_ERROR) and not self.deferred

    @property
    def unsupported(self) -> bool:
        return self.key is Key.ILLEGAL_REQUEST

    @property
    def end_of_data(self) -> bool:
        if self.key is Key.BLANK_CHECK:
            return not self.is_kind_of(Code.WARNING)  # a drive that is too hot gives this key too
        return self.succeeded and self.code == Code.END_OF_DATA

    @property
    def lacks_key(self) -> bool:
        """Whether a READ met a record that the drive cannot decrypt."""
        if self.key is not Key.DATA_PROTECT or self.code in _KEY_SERVICE_FAILURES:
            return False
        is_ibms = self.code in (Code.KEY_REQUIRED, Code.KEY_UNKNOWN)
        return is_ibms or self.is_kind_of(Code.SECURITY_ERROR)

    @property
    def unloaded(self) -> bool:
        no_tape = self.is_kind_of(Code.NO_MEDIUM) or self.code == Code.LOAD_NEEDED
        return self.key is Key.NOT_READY and no_tape

    @property
    def incompatible(self) -> bool:
        """Whether the drive cannot use this kind of cartridge. Makers differ in the sense key."""
        return self.code in _INCOMPATIBLE

    @property
    def about_loading(self) -> bool:
        """Whether loading failed. Makers differ in blaming the drive or the cartridge for that."""
        codes = (Code.CARTRIDGE_FAULT, Code.LOAD_OR_EJECT_FAILED)
        return self.key is Key.MEDIUM_ERROR or any(map(self.is_kind_of, codes))

    def is_kind_of(self, code: Code) -> bool:
        """Return whether the additional sense code is the same, whatever its qualifier."""
        return self.code >> 8 == code >> 8

    def __str__(self) -> str:
        code, qualifier = divmod(self.code, 256)
        words = [self.key.name.lower().replace("_", " "), _WORDS.get(self.code)]
        numbers = f"sense {self.key:X}/{code:02X}/{qualifier:02X}"
        return ", ".join(dict.fromkeys(filter(None, [*words, numbers])))


def _descriptors(raw: bytes) -> Iterator[bytes]:
    while len(raw) >= 4:
        length = 2 + raw[1]
        if 4 <= length <= len(raw):
            yield raw[:length]
        raw = raw[length:]
