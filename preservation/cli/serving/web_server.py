"""Gunicorn's configuration."""

from typing import Any

from preservation.cli.serving.supervisor import die_with

wsgi_app = "preservation.config.wsgi:application"
worker_class = "preservation.web.server.worker.Worker"
workers = 2
worker_connections = 400  # clients, for each process
threads = 8  # requests that run at once, and database connections, for each process
preload_app = True
graceful_timeout = 2
secure_scheme_headers: dict[str, str] = {}  # the option web.proxies says whose headers are believed
loglevel = "warning"
control_socket_disable = True


def post_fork(server: Any, worker: Any) -> None:
    die_with(server.pid)
