import multiprocessing
import os
import signal
from pkgutil import resolve_name
from unittest.mock import patch

import pytest
from django.db import connections

from preservation.catalogue.models import Deposit, Package
from preservation.ingest.deposits import ingest
from preservation.ingest.tasks import retry_deposits
from preservation.ingest.uploads import receive_upload
from preservation.jobs.cleanup import clean_up_after_kills
from preservation.jobs.runner import run_now
from tests.ingest.spools import contents, spooled, work


def killed_after(target, action):
    """Run `action` in a process that dies as soon as `target` returns."""
    real = resolve_name(target)

    def fatal(*arguments):
        real(*arguments)
        os.kill(os.getpid(), signal.SIGKILL)

    connections.close_all()
    with patch(target, fatal):
        process = multiprocessing.get_context("fork").Process(target=action)
        process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL


@pytest.mark.parametrize(
    "target",
    [
        "preservation.ingest.deposits.begin",
        "preservation.ingest.pack.pack_payload",
        "preservation.storage.spool.admit",
        "preservation.ingest.versions.accept_deposit",
    ],
)
def test_killed_ingest_resumes_to_exactly_one_package(family, depositor, target):
    deposit = receive_upload([("a", [b"x"])], family, depositor)
    killed_after(target, work)
    assert [job.state for job in work()] == ["done"]
    assert contents(deposit) == {"a": b"x"}
    assert Package.objects.get().events.count() == 4
    assert spooled("packages") == [f"{deposit.id}.v1.tar"]
    assert spooled("incoming") == []


def test_a_killed_command_leaves_no_bag_and_is_not_resumed(family, letters):
    killed_after("preservation.storage.spool.admit", lambda: ingest(letters / "b.txt", family))
    assert len(spooled("packages")) == 1
    clean_up_after_kills()
    retry_deposits()
    assert work() == []
    assert Deposit.objects.get().state == "rejected"
    assert spooled("packages") == []


def test_second_job_for_a_deposit_changes_nothing(family, letters):
    deposit = ingest(letters / "b.txt", family)
    (letters / "b.txt").write_bytes(b"other")
    run_now("ingest", deposit=str(deposit.id))
    assert contents(deposit) == {"b.txt": b"b"}
    assert Package.objects.get().versions.count() == 1
