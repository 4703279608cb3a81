"""Gunicorn's configuration."""

from typing import Any

from preservation.cli.serving.supervisor import die_with

wsgi_app = "preservation.config.wsgi:application"
worker_class = "gthread"  # a long upload or download holds a thread, and does not time out
workers = 2
threads = 8
preload_app = True
graceful_timeout = 2
secure_scheme_headers: dict[str, str] = {}  # web.proxies says whose headers are believed
loglevel = "warning"
control_socket_disable = True


def post_fork(server: Any, worker: Any) -> None:
    die_with(server.pid)
