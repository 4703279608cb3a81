"""Running a command in a process forked from `fork_server.py`, which saves it the imports."""

import atexit
import json
import os
import select
import signal
import subprocess
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path

enabled = True  # False under `pytest --no-shortcuts`

_owner, _turn, _first_environment = os.getpid(), threading.Lock(), dict(os.environ)
# An interpreter reads these as it starts, so a forked command could not be given other values.
_READ_AT_START = ("LANG", "LC_", "TZ", "PYTHONIO", "PYTHONUTF8", "PYTHONWARNINGS")


def run(arguments, environment, cwd, given, timeout):
    """Return the exit status, output and errors, or None if a new interpreter must run it."""
    same_start = _read_at_start(environment) == _read_at_start(_first_environment)
    # `doctor` sets Django up in a way of its own.
    can_fork = enabled and same_start and os.getpid() == _owner and "doctor" not in arguments
    if not can_fork or not _turn.acquire(blocking=False):
        return None
    try:
        with tempfile.TemporaryDirectory() as folder:
            streams = [Path(folder, name) for name in ("in", "out", "err")]
            for stream, text in zip(streams, (given, "", ""), strict=True):
                stream.write_text(text)
            request = {"arguments": arguments, "environment": environment, "cwd": cwd}
            status = _ask(request | {"streams": streams}, timeout)
            return status, streams[1].read_text(), streams[2].read_text()
    finally:
        _turn.release()


def _read_at_start(environment):
    return {name: value for name, value in environment.items() if name.startswith(_READ_AT_START)}


def _ask(request, timeout):
    server = _server()
    server.stdin.write(f"{json.dumps(request, default=str)}\n".encode())
    child = server.stdout.readline()
    assert child, "The fork server has ended. Its error is in the output of the first such test."
    answer = select.poll()
    answer.register(server.stdout, select.POLLIN)
    try:
        assert answer.poll(timeout * 1000), f"{request['arguments']} did not end in {timeout} s."
    except BaseException:
        os.kill(int(child), signal.SIGKILL)
        raise
    finally:
        status = int(server.stdout.readline())
    return status


@cache
def _server():
    unwanted = ("DJANGO_", "CELERY_", "PYTHONPATH", "FORCE_COLOR")
    environment = {k: v for k, v in _first_environment.items() if not k.startswith(unwanted)}
    server = subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("fork_server.py")],
        env=environment | {"OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
    )
    atexit.register(server.wait)
    atexit.register(server.terminate)
    return server
