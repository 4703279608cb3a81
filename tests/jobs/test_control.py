import threading

import pytest

from preservation.actions.accounts import add_user
from preservation.actions.caller import Caller
from preservation.catalogue.models import Job
from preservation.errors import Rejected
from preservation.jobs import leases
from preservation.jobs.control import cancel, retry
from preservation.jobs.queue import reserve, submit
from preservation.jobs.runner import execute, execute_together, run_if_free
from tests.jobs.rows import held_by, in_thread


@pytest.fixture
def user(archive):
    return add_user(Caller(None), "keeper", "archivist")[0]


def test_cancel_reaches_a_child_which_keeps_its_drive_until_it_stops(handle, user):
    began, may_go_on, went_on = threading.Event(), threading.Event(), []

    def child(run):
        with leases.holding(run, "drive"):
            run.step("Reading", 10)
            began.set()
            may_go_on.wait(20)
            run.confirm()
        return {}

    handle("child", child)
    handle("work", lambda run: went_on.append(execute_together([reserve("child")])))
    job = submit("work")
    worker = in_thread(run_if_free, job.id)
    assert began.wait(20)
    job.refresh_from_db()
    assert [part.progress["step"] for part in job.at_work()] == ["Reading"]

    cancel(job, user)
    assert job.stopping and leases.taken(["drive"])
    may_go_on.set()
    worker.result(20)

    assert [each.state for each in Job.objects.all()] == ["cancelled", "cancelled"]
    assert not leases.taken(["drive"]) and not went_on


def test_child_that_is_made_after_the_cancel_stops_too(handle, user):
    def parent(run):
        cancel(Job.objects.get(), user)
        execute_together([reserve("child")])

    handle("work", parent)
    handle("child", lambda run: run.step("Reading") or {})

    assert execute(reserve("work")).children.get().state == "cancelled"


def test_cancelled_job_whose_holder_dies_is_not_resumed(neighbour, user):
    job = held_by(neighbour.holder)
    cancel(job, user)
    neighbour.kill()
    neighbour.wait()

    assert run_if_free(job.id) is None
    assert Job.objects.get().state == "cancelled"


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"kind": "audit", "state": "failed", "foreground": True}, "A command ran"),
        ({"kind": "erase", "state": "failed"}, "anew"),
        ({"kind": "flush", "state": "done"}, "Only a job that failed"),
    ],
)
def test_retry_is_refused_where_it_makes_no_sense(archive, fields, reason):
    with pytest.raises(Rejected, match=reason):
        retry(Job.objects.create(**fields))
