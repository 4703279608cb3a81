"""Real brokers of the tests' own, on loopback."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager

import pytest

from tests.cli.shell import eventually


def _program(name, folder=None):
    if not (found := shutil.which(name, path=folder)):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"{name} is not installed.")
    return found


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _listens(process, port):
    assert process.poll() is None, f"{process.args[0]} ended."
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def _server(command, port, **how):
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    with subprocess.Popen(command, start_new_session=True, **quiet, **how) as process:
        try:
            eventually(lambda: _listens(process, port))
            yield
        finally:
            os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def running_redis(folder):
    port = _free_port()
    options = ["--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with _server([_program("redis-server"), *options], port, cwd=folder):
        yield f"redis://127.0.0.1:{port}/0"


@contextmanager
def running_rabbitmq(folder):
    # The program on PATH is a wrapper that insists on the system's own user and folders.
    server = _program("rabbitmq-server", "/usr/lib/rabbitmq/bin")
    names, peers, port = _free_port(), _free_port(), _free_port()
    (folder / "rabbitmq.conf").write_text(f"listeners.tcp.1 = 127.0.0.1:{port}\n")
    environment = os.environ | {
        "HOME": str(folder),
        "ERL_EPMD_ADDRESS": "127.0.0.1",
        "ERL_EPMD_PORT": str(names),
        "RABBITMQ_NODENAME": "strongroom@localhost",
        "RABBITMQ_DIST_PORT": str(peers),
        "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "-kernel inet_dist_use_interface {127,0,0,1}",
        "RABBITMQ_CONF_ENV_FILE": str(folder / "none"),
        "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
        "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
        "RABBITMQ_MNESIA_BASE": str(folder / "data"),
        "RABBITMQ_LOG_BASE": str(folder / "log"),
    }
    with (
        _server([_program("epmd")], names, env=environment),
        _server([server], port, env=environment, cwd=folder),
    ):
        yield f"amqp://guest:guest@127.0.0.1:{port}//"
