"""Other people's programs, and running servers for as long as a test needs them."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

DEPLOY = Path(__file__).resolve().parents[2] / "deploy"


def program(name):
    if not (found := shutil.which(name) or shutil.which(name, path="/usr/sbin")):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"{name} is not installed.")
    return found


def run(*command, **how):
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **how)


def eventually(condition):
    """Patient enough for several servers to start on a busy machine."""
    deadline = time.monotonic() + 300
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.2)
    return outcome


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def running(*command, port=None, **how):
    def listens():
        assert process.poll() is None, f"{command[0]} ended."
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(list(map(str, command)), **how) as process:
        try:
            if port:
                eventually(listens)
            yield process
        finally:
            process.terminate()


@contextmanager
def running_redis(password):
    port = free_port()
    options = ("--bind", "127.0.0.1", "--port", port, "--save", "", "--requirepass", password)
    with running(program("redis-server"), *options, port=port, stdout=subprocess.DEVNULL):
        yield f"redis://:{password}@127.0.0.1:{port}/0"
