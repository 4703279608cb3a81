"""A connection to one SCSI device, which is opened on demand and retries busy answers."""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from preservation.tape.errors import LibraryOffline
from preservation.tape.scsi import commands, iscsi
from preservation.tape.scsi.sense import Code, Key, Sense
from preservation.tape.scsi.sg import SgTransport
from preservation.tape.scsi.transport import Command, NoReply, ScsiStatus, ScsiTransport

MOST_ATTENTIONS = 16  # a device queues a few; more mean that it keeps resetting
SERIAL_PAGE = 0x80

_HARMLESS_ATTENTIONS = (Code.LOG_CHANGED, Code.LUNS_CHANGED, Code.FAILURE_PREDICTED)
_TEMPORARY = (
    Code.NOT_READY,
    Code.BECOMING_READY,
    Code.FORMATTING,
    Code.BUSY,
    Code.OPERATION_IN_PROGRESS,
    Code.CLEANING,
)


def connect(address: str) -> ScsiTransport:
    is_remote = address.startswith(iscsi.SCHEME)
    return iscsi.IscsiTransport(address) if is_remote else SgTransport(address)


def pause() -> None:
    time.sleep(1)


def every_second(seconds: int) -> Iterator[None]:
    """Yield at once, and then once a second for that many seconds, for a retry loop."""
    yield
    for _ in range(seconds):
        pause()
        yield


def is_temporary(sense: Sense) -> bool:
    """Return whether the device is only busy, as when it loads, calibrates or cleans."""
    return sense.key is Key.NOT_READY and sense.code in _TEMPORARY


@dataclass(frozen=True)
class Answer:
    data: bytes
    sense: Sense


class DeviceConnection:
    def __init__(self, address: str, serial: str = "") -> None:
        """Given a `serial`, refuse any other device: names like /dev/sg3 change hands."""
        self.address = address
        self._serial = serial
        self._transport: ScsiTransport | None = None
        # To close an iSCSI session under another thread's command would crash the process.
        self._in_use = threading.RLock()

    def open(self) -> ScsiTransport:
        with self._in_use:
            if self._transport is None:
                self._transport = connect(self.address)
                if self._serial:
                    self._require_serial()
            return self._transport

    def close(self) -> None:
        with self._in_use:
            transport, self._transport = self._transport, None
            if transport:
                transport.close()

    def serial(self) -> str:
        return _serial_in(self.ask(commands.inquiry(SERIAL_PAGE)))

    def send(self, command: Command) -> Answer:
        """Run a command at most once. A reset is returned as the answer. Raises NoReply."""
        for _ in range(MOST_ATTENTIONS):
            answer = self._exchange(command)
            sense = answer.sense
            if not (sense.key is Key.UNIT_ATTENTION and sense.code in _HARMLESS_ATTENTIONS):
                break
        return answer

    def insist(self, command: Command, patience: int = 0) -> Answer:
        """Run a command, repeating it after a reset and waiting for a device that is busy."""
        for _ in every_second(patience):
            for _ in range(MOST_ATTENTIONS):
                if (answer := self._exchange(command)).sense.key is not Key.UNIT_ATTENTION:
                    break
            if not is_temporary(answer.sense):
                break
        return answer

    def ask(self, command: Command, patience: int = 0) -> Answer:
        """Run a command that is safe to repeat, as `insist` does, despite one connection fault."""
        with suppress(NoReply):
            if (answer := self.insist(command, patience)).sense.key is not Key.ABORTED_COMMAND:
                return answer
        return self.insist(command, patience)

    def _require_serial(self) -> None:
        answer = self.send(commands.inquiry(SERIAL_PAGE))
        if (found := _serial_in(answer)) == self._serial:
            return
        self.close()
        if not (answer.sense.succeeded or answer.sense.unsupported):
            raise NoReply(f"it did not tell its serial number ({answer.sense})")
        raise LibraryOffline(f"{self.address} is now {found}, and not {self._serial}")

    def _exchange(self, command: Command) -> Answer:
        try:
            for _ in every_second(command.timeout):
                with self._in_use:
                    reply = self.open().execute(command)
                if reply.status not in (ScsiStatus.BUSY, ScsiStatus.TASK_SET_FULL):
                    break
            if reply.status == ScsiStatus.GOOD:
                return Answer(reply.data, Sense())
            if reply.status == ScsiStatus.CHECK_CONDITION and (sense := Sense.decode(reply.sense)):
                return Answer(reply.data, sense)
            if reply.status == ScsiStatus.RESERVATION_CONFLICT:
                raise NoReply("another host has reserved it")
            raise NoReply(f"it gave the SCSI status {reply.status:02X}h and no reason")
        except BaseException:
            self.close()
            raise


def _serial_in(answer: Answer) -> str:
    page = answer.data if answer.sense.succeeded else b""
    return text(page[4 : 4 + int.from_bytes(page[2:4])])


def text(field: bytes) -> str:
    """Decode a padded ASCII field."""
    return field.replace(b"\0", b" ").decode("ascii", errors="replace").strip()
