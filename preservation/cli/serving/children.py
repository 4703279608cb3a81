"""The three programs that make a running archive."""

import os
import socket
import sys

from preservation.cli.serving.supervisor import Child
from preservation.config.home import VARIABLE, Home

_PYTHON = [sys.executable, "-P", "-m"]
_GUNICORN = [*_PYTHON, "gunicorn", "--config=python:preservation.cli.serving.web_server"]
_CELERY = [*_PYTHON, "celery", "--app=preservation.config.celery", "--quiet"]


def children_for(listener: socket.socket, home: Home) -> list[Child]:
    port = listener.fileno()
    environment = os.environ | {VARIABLE: str(home.path)}
    web = [*_GUNICORN, f"--bind=fd://{port}"]
    worker = [*_CELERY, "worker", "--without-gossip", "--without-mingle", "--without-heartbeat"]
    return [
        Child("web server", web, environment, descriptors=(port,)),
        Child("worker", worker, environment),
        Child("scheduler", [*_CELERY, "beat"], environment),
    ]
