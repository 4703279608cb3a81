"""Calls the message broker with a timeout, since some of its transports have none."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

log = logging.getLogger(__name__)

SEND_TIMEOUT = 5.0  # seconds, for a message
CHECK_TIMEOUT = 20.0  # seconds, for a check whose failure stops a command

Result = TypeVar("Result")


def with_timeout(action: Callable[[], Result]) -> Result:
    """Return what `action` returns, or raise `TimeoutError` if the broker stays silent."""
    try:
        return _start(action).result(CHECK_TIMEOUT)
    except TimeoutError as error:
        raise TimeoutError("it does not answer") from error


class Sender:
    """Sends messages that may be lost. After a failure it stops waiting, until a send succeeds."""

    def __init__(self) -> None:
        self._troubled: Future[None] | None = None  # the last send, if it failed or hangs

    def send(self, action: Callable[[], None]) -> None:
        if (troubled := self._troubled) and not troubled.done():
            return
        if troubled and troubled.exception():
            self._troubled = _start(action)
            return
        self._troubled, sending = None, _start(action)
        try:
            sending.result(SEND_TIMEOUT)
        except Exception as error:  # each transport has errors of its own
            self._troubled = sending
            log.warning(
                "The broker took no message (%s). Workers find queued jobs by themselves.",
                str(error) or "it does not answer",
            )


def _start(action: Callable[[], Result]) -> Future[Result]:
    """Run `action` in a daemon thread. An executor's threads would delay the process's exit."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(action())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="broker", daemon=True).start()
    return future
