import subprocess

import pytest

from preservation.jobs import dead_workers, registry


@pytest.fixture
def handle(archive, monkeypatch):
    """Gives a kind of job a handler, for this test only."""
    return lambda kind, handler: monkeypatch.setitem(registry._handlers, kind, handler)


@pytest.fixture
def neighbour():
    """Another living process on this machine, with its name as a `holder`."""
    with subprocess.Popen(["sleep", "120"]) as process:
        host, table, _pid, _started = dead_workers.this_process().rsplit(" ", 3)
        process.holder = f"{host} {table} {process.pid} {dead_workers._started(process.pid)}"
        yield process
        process.kill()
