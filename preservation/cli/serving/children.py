"""The three programs that make a running archive."""

import os
import socket
import sys

from preservation.cli.serving.supervisor import Child
from preservation.config.home import VARIABLE, Home

_PYTHON = [sys.executable, "-P", "-m"]
_GUNICORN = [*_PYTHON, "gunicorn", "--config=python:preservation.cli.serving.web_server"]
_CELERY = [*_PYTHON, "celery", "--app=preservation.config.celery", "--quiet"]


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
