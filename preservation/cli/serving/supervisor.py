"""Starts the web server, the worker and the scheduler, and restarts any that exits."""

import ctypes
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from preservation.config.home import VARIABLE, Home

log = logging.getLogger(__name__)

_PYTHON = [sys.executable, "-P", "-m"]
_GUNICORN = [*_PYTHON, "gunicorn", "--config=python:preservation.cli.serving.web_server"]
_CELERY = [*_PYTHON, "celery", "--app=preservation.config.celery", "--quiet"]
_PR_SET_PDEATHSIG = 1
_GRACE = 3.0  # seconds. A job that takes longer is killed, and resumes at the next start.
_MIN_LIFE = 3.0  # seconds between starts, so that a child that cannot run does not spin
_POLL = 0.1


def die_with(parent: int) -> None:
    """Have the kernel kill this process when `parent` ends, however it ends."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str]
    descriptors: tuple[int, ...] = ()
    process: subprocess.Popen[bytes] = field(init=False)
    started: float = field(init=False)

    def start(self) -> None:
        self.started = time.monotonic()
        self.process = subprocess.Popen(
            self.command,
            env=self.environment,
            cwd="/",  # gunicorn and Celery import from their working directory
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            pass_fds=self.descriptors,
            start_new_session=True,  # so that Ctrl-C comes to the supervisor alone
            preexec_fn=partial(die_with, os.getpid()),
        )

    def end_by(self, deadline: float) -> None:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(max(0, deadline - time.monotonic()))
        self.process.kill()
        self.process.wait()


class Supervisor:
    """Starts the children on entry and stops them on exit. A signal sets `stopping`."""

    def __init__(self, children: Sequence[Child]) -> None:
        self.children = children
        self.stopping = False

    def __enter__(self) -> "Supervisor":
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._on_signal)
        for child in self.children:
            child.start()
        return self

    def __exit__(self, *error: object) -> None:
        for child in self.children:
            child.process.terminate()
        deadline = time.monotonic() + _GRACE
        for child in self.children:
            child.end_by(deadline)

    def dead(self) -> list[Child]:
        return [child for child in self.children if child.process.poll() is not None]

    def keep_running(self) -> None:
        while not self.stopping:
            for child in self.dead():
                if time.monotonic() > child.started + _MIN_LIFE:
                    status = child.process.returncode
                    log.warning("The %s ended (status %d). Starting it again.", child.name, status)
                    child.start()
            time.sleep(_POLL)

    def _on_signal(self, *signal_and_frame: object) -> None:
        self.stopping = True


def web_server(home: Home, listener: socket.socket) -> Child:
    port = listener.fileno()
    command = [*_GUNICORN, f"--bind=fd://{port}"]
    return Child("web server", command, _environment(home), descriptors=(port,))


def worker(home: Home) -> Child:
    command = [*_CELERY, "worker", "--without-gossip", "--without-mingle", "--without-heartbeat"]
    return Child("worker", command, _environment(home))


def scheduler(home: Home) -> Child:
    return Child("scheduler", [*_CELERY, "beat"], _environment(home))


def _environment(home: Home) -> dict[str, str]:
    return os.environ | {VARIABLE: str(home.path)}
