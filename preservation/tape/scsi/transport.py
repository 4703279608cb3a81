"""The protocol that carries a SCSI command to a device, and its reply back."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol


class ScsiStatus(IntEnum):
    GOOD = 0x00
    CHECK_CONDITION = 0x02
    BUSY = 0x08
    RESERVATION_CONFLICT = 0x18
    TASK_SET_FULL = 0x28


@dataclass(frozen=True)
class Command:
    name: str
    cdb: bytes
    timeout: int  # seconds
    receive: int = 0  # bytes, at most
    send: bytes = b""


@dataclass(frozen=True)
class Reply:
    status: int = ScsiStatus.GOOD
    data: bytes = b""  # some transports cannot tell how much came, and give all that was asked
    sense: bytes = b""


class NoReply(Exception):
    """No reply came, so the command may or may not have been carried out."""


class ScsiTransport(Protocol):
    """An open connection to one device. Opening one raises LibraryOffline."""

    def execute(self, command: Command) -> Reply:
        """Run a command. After NoReply, the connection can only be closed."""

    def close(self) -> None: ...
