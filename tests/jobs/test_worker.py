"""A real worker and a real scheduler, started as `serve` starts them."""

import os
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from preservation.catalogue.models import Job, JobState
from preservation.cli.serving import supervisor as programs
from tests.cli.shell import eventually

pytestmark = pytest.mark.both_databases


@pytest.fixture
def redis(tmp_path):
    if not shutil.which("redis-server"):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("redis-server is not installed.")
    address = tmp_path / "r"
    command = ["redis-server", "--port", "0", "--unixsocket", address, "--save", ""]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=tmp_path) as server:
        eventually(address.exists)
        yield f"redis+socket://{address}"
        server.kill()


@pytest.fixture(params=["mailbox", "redis"])
def worker(request, archive, monkeypatch):
    broker = request.getfixturevalue("redis") if request.param == "redis" else ""
    archive.configure(f'[jobs]\ntick = "0.3s"\nat_once = 2\nbroker = "{broker}"')
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "tests.jobs.sample_settings")
    monkeypatch.setenv("PYTHONPATH", str(request.config.rootpath))
    children = [programs.worker(archive.home), programs.scheduler(archive.home)]
    for child in children:
        child.start()
    yield children[0]
    for child in children:
        child.end_by(0)


def count(state, **more):
    return Job.objects.filter(state=state, **more).count()


@pytest.mark.long
def test_long_jobs_hold_up_nothing_else_and_resume_after_a_kill(archive, worker):
    Job.objects.bulk_create(Job(kind="long") for _ in range(70))  # more than it has threads
    eventually(lambda: count(JobState.RUNNING) == 2)

    ticks = archive.home.path / "ticks"
    eventually(ticks.exists)
    before = ticks.stat().st_size
    Job.objects.create(kind="short")
    eventually(lambda: count(JobState.DONE, kind="short") and ticks.stat().st_size > before + 2)
    assert count(JobState.RUNNING) == 2

    worker.end_by(0)
    (archive.home.path / "end").touch()
    worker.start()
    eventually(lambda: count(JobState.DONE) == 71)
    assert count(JobState.DONE, attempts=2) == 2


@pytest.mark.long
def test_every_worker_takes_a_share_of_the_jobs_whoever_gets_their_messages(archive, monkeypatch):
    archive.configure("[jobs]\nat_once = 1")
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "tests.jobs.sample_settings")
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    Job.objects.bulk_create(Job(kind="long") for _ in range(3))

    with ExitStack() as stops:
        for worker in (programs.worker(archive.home) for _ in range(2)):
            worker.start()
            stops.callback(worker.end_by, 0)
        eventually(lambda: count(JobState.RUNNING) == 2)

        assert Job.objects.exclude(holder="").values("holder").distinct().count() == 2
