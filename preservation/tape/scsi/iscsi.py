"""Sends SCSI commands to a device across the network, by iSCSI."""

import ctypes
import os
import re
import secrets
import select
import time
from collections.abc import Callable
from contextlib import closing, suppress

from preservation.errors import WrongUsage
from preservation.tape.errors import LibraryOffline
from preservation.tape.scsi import libiscsi
from preservation.tape.scsi.transport import Command, NoReply, Reply, ScsiStatus

INITIATOR = "iqn.2026-01.invalid.strongroom:archive"
LOGIN_TIMEOUT = 20
LOGOUT_TIMEOUT = 5

SCHEME = "iscsi://"

_PORTAL = r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+\])(?::\d{1,5})?"
_ADDRESS = re.compile(rf"{SCHEME}({_PORTAL})/([^/?\s]+)/(\d{{1,5}})", re.ASCII)
_SENSE_PREFIX = 2  # bytes, which give its length


class IscsiSession:
    """An iSCSI session. It makes asynchronous calls, so that waits time out and Ctrl-C works."""

    def __init__(self, portal: str, target: str | None = None) -> None:
        """Without a target, the session is only for discovering them."""
        self._c = libiscsi.load()
        initiator = os.environ.get("STRONGROOM_ISCSI_INITIATOR", INITIATOR)
        self._context = self._c.iscsi_create_context(initiator.encode())
        self._status: int | None = None
        self._first_error: bytes | None = None
        self._callback = libiscsi.Callback(self._on_completion)
        try:
            self._configure(portal, target)
            self._require(self._c.iscsi_connect_async, portal.encode())
            self._require(self._c.iscsi_login_async)
        except NoReply as error:
            self._destroy()
            raise LibraryOffline(f"the iSCSI portal {portal} cannot be used: {error}") from error

    def run(self, lun: int, task: object, timeout: int) -> int:
        """Run a task and return its SCSI status. A failure ends the session and drops the task."""
        call = self._c.iscsi_scsi_command_async
        try:
            status = self._wait(
                lambda: call(self._context, lun, task, self._callback, None, None), timeout
            )
            if not 0 <= status <= libiscsi.LAST_SCSI_STATUS:
                raise NoReply("the connection was lost")
        except BaseException:
            self._destroy()
            raise
        return status

    def targets(self) -> list[str]:
        names = []

        def collect(context: int, status: int, found: int | None, private: int) -> None:
            while found and not status:  # the list is freed when this returns
                entry = libiscsi.DiscoveryAddress.from_address(found)
                names.append(entry.target_name.decode(errors="replace"))
                found = entry.next
            self._status = status

        self._collector = libiscsi.Callback(collect)  # it must last as long as the context
        call = self._c.iscsi_discovery_async
        if self._wait(lambda: call(self._context, self._collector, None), LOGIN_TIMEOUT):
            raise NoReply(self._error())
        return sorted(names)

    def close(self) -> None:
        if self._context:
            with suppress(NoReply):
                self._require(self._c.iscsi_logout_async, timeout=LOGOUT_TIMEOUT)
            self._destroy()

    def _configure(self, portal: str, target: str | None) -> None:
        c, context = self._c, self._context
        # Parsing a URL gives the context its target, and the secrets from the environment.
        if target:
            url = c.iscsi_parse_full_url(context, f"iscsi://{portal}/{target}/0".encode())
        else:
            url = c.iscsi_parse_portal_url(context, f"iscsi://{portal}".encode())
        if not url:
            raise NoReply(self._error())
        c.iscsi_destroy_url(url)
        kind = libiscsi.NORMAL_SESSION if target else libiscsi.DISCOVERY_SESSION
        c.iscsi_set_session_type(context, kind)
        # Forked workers would draw the same session id, and each login would end the other's.
        c.iscsi_set_isid_random(context, secrets.randbits(24), secrets.randbits(16))
        # Reconnecting sends commands again, and a tape would take the same record twice.
        c.iscsi_set_noautoreconnect(context, 1)

    def _require(
        self, call: Callable[..., int], *arguments: object, timeout: int = LOGIN_TIMEOUT
    ) -> None:
        if self._wait(lambda: call(self._context, *arguments, self._callback, None), timeout):
            raise NoReply(self._error())

    def _wait(self, start: Callable[[], int], timeout: int) -> int:
        self._status = None
        if not self._context:
            raise NoReply("the connection was lost")
        if start():
            raise NoReply(self._error())
        deadline = time.monotonic() + timeout
        while self._status is None:
            if time.monotonic() > deadline:
                raise NoReply(f"no answer came in {timeout} seconds")
            if (descriptor := self._c.iscsi_get_fd(self._context)) < 0:
                raise NoReply("the connection was lost")
            poll = select.poll()
            poll.register(descriptor, self._c.iscsi_which_events(self._context))
            events = sum(happened for _, happened in poll.poll(1000))
            if self._c.iscsi_service(self._context, events) < 0 and self._status is None:
                raise NoReply(self._error())
        return self._status

    def _on_completion(self, context: int, status: int, data: int, private: int) -> None:
        if self._status is None:
            self._status = status
            self._first_error = self._c.iscsi_get_error(context) if status else None

    def _error(self) -> str:
        """Return the first error, which the library would overwrite with its consequences."""
        text = self._first_error or self._c.iscsi_get_error(self._context) or b"it failed"
        return str(text.decode(errors="replace")).strip().rstrip(".")

    def _destroy(self) -> None:
        context, self._context = self._context, None
        if context:
            self._c.iscsi_destroy_context(context)


class IscsiTransport:
    def __init__(self, address: str) -> None:
        _refuse_secrets(address)
        if not (parts := _ADDRESS.fullmatch(address)):
            raise WrongUsage(f"{address} is not of the form iscsi://HOST:PORT/TARGET/LUN.")
        self._lun = int(parts[3])
        self._session = IscsiSession(parts[1], parts[2])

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
            if status == ScsiStatus.CHECK_CONDITION and done.datain.data:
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
    with closing(IscsiSession(portal)) as session:
        try:
            return session.targets()
        except NoReply as error:
            raise LibraryOffline(f"the iSCSI portal {portal} lists no targets: {error}") from error


def _refuse_secrets(address: str) -> None:
    if "@" in address or "?" in address:
        raise WrongUsage(
            "An iSCSI address takes no user name, password or options. For CHAP, set "
            "LIBISCSI_CHAP_USERNAME and LIBISCSI_CHAP_PASSWORD in the environment."
        )
