"""Sends SCSI commands to a device across the network, by iSCSI."""

import ctypes
import re
from contextlib import closing

from preservation.errors import WrongUsage
from preservation.tape.errors import LibraryOffline
from preservation.tape.scsi import libiscsi
from preservation.tape.scsi.session import Session
from preservation.tape.scsi.transport import Command, Interrupted, Reply, Status

SCHEME = "iscsi://"

_PORTAL = r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+\])(?::\d{1,5})?"
_ADDRESS = re.compile(rf"{SCHEME}({_PORTAL})/([^/?\s]+)/(\d{{1,5}})", re.ASCII)
_SENSE_PREFIX = 2  # bytes, which give its length


class IscsiTransport:
    def __init__(self, address: str) -> None:
        _refuse_secrets(address)
        if not (parts := _ADDRESS.fullmatch(address)):
            raise WrongUsage(f"{address} is not of the form iscsi://HOST:PORT/TARGET/LUN.")
        self._lun = int(parts[3])
        self._session = Session(parts[1], parts[2])

    def execute(self, command: Command) -> Reply:
        c, length = libiscsi.load(), len(command.send) or command.receive
        direction = libiscsi.WRITE if command.send else libiscsi.READ
        task = c.scsi_create_task(
            len(command.cdb), command.cdb, direction if length else libiscsi.NO_TRANSFER, length
        )
        try:
            # With a buffer of our own, data survives a reply that also carries sense.
            buffer = ctypes.create_string_buffer(command.receive)
            if command.send:
                c.scsi_task_add_data_out_buffer(task, length, command.send)
            elif command.receive:
                c.scsi_task_add_data_in_buffer(task, length, buffer)
            status = self._session.run(self._lun, task, command.timeout)
            done, sense = task.contents, b""
            if status == Status.CHECK_CONDITION and done.datain.data:
                sense = ctypes.string_at(done.datain.data, done.datain.size)[_SENSE_PREFIX:]
            lacking = done.residual if done.residual_status == libiscsi.UNDERFLOW else 0
            return Reply(status, ctypes.string_at(buffer, max(0, command.receive - lacking)), sense)
        finally:
            c.scsi_free_scsi_task(task)

    def close(self) -> None:
        self._session.close()


def targets_at(portal: str) -> list[str]:
    _refuse_secrets(portal)
    if not re.fullmatch(_PORTAL, portal, re.ASCII):
        raise WrongUsage(f"{portal} is not an iSCSI portal of the form HOST:PORT.")
    with closing(Session(portal)) as session:
        try:
            return session.targets()
        except Interrupted as error:
            raise LibraryOffline(f"the iSCSI portal {portal} lists no targets: {error}") from error


def _refuse_secrets(address: str) -> None:
    if "@" in address or "?" in address:
        raise WrongUsage(
            "An iSCSI address takes no user name, password or options. For CHAP, set "
            "LIBISCSI_CHAP_USERNAME and LIBISCSI_CHAP_PASSWORD in the environment."
        )
