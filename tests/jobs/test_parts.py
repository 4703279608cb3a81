import threading

import pytest

from preservation.catalogue.models import Job, JobState, Lease
from preservation.errors import Rejected, Unfinished
from preservation.jobs import leases
from preservation.jobs.control import mark_cancelled
from preservation.jobs.parts import run_parts
from preservation.jobs.run import AWAITED_REQUESTS
from preservation.jobs.runner import run_now

pytestmark = pytest.mark.both_databases

HUNG = 30  # seconds


@pytest.fixture
def in_parts(handle):
    def run_job(work, items, at_once, watcher=None):
        handle("whole", lambda run: {"results": run_parts(run, "part", work, items, at_once)})
        return run_now("whole", watcher=watcher)["results"]

    return run_job


def states():
    return {job.arguments["part"]: job.state for job in Job.objects.filter(kind="part")}


def test_parts_run_at_once_and_each_holds_leases_of_its_own(in_parts):
    all_there = threading.Barrier(3, timeout=HUNG)

    def work(run, letter):
        with leases.holding(run, letter):
            all_there.wait()
            holders = Lease.objects.values("job").distinct().count()
            all_there.wait()
        return f"{letter}{holders}"

    assert in_parts(work, "abcdef", 3) == ["a3", "b3", "c3", "d3", "e3", "f3"]
    assert states() == dict.fromkeys("abcdef", JobState.DONE)


@pytest.mark.parametrize(("items", "at_once"), [("ab", 1), ("a", 4)])
def test_work_that_cannot_overlap_needs_no_other_job(in_parts, items, at_once):
    assert in_parts(lambda run, _: run.job.kind, items, at_once) == ["whole"] * len(items)
    assert states() == {}


def test_the_job_counts_what_its_parts_did_even_if_they_fail(in_parts):
    both_there = threading.Barrier(2, timeout=HUNG)

    def work(run, mounts):
        both_there.wait()
        run.job.progress["mounts"] = mounts
        raise Rejected(f"No {mounts}.")

    with pytest.raises(Rejected, match=r"No [23]\."):
        in_parts(work, [2, 3, 100], 2)
    assert states() == {"2": JobState.FAILED, "3": JobState.FAILED}
    assert Job.objects.get(kind="whole").progress["mounts"] == 5


@pytest.mark.parametrize("at_once", [1, 2])
def test_a_tolerated_error_fails_its_part_alone(handle, at_once):
    def work(run, letter):
        if letter == "a":
            raise Rejected("Not a.")
        return letter

    handle("whole", lambda run: {"got": run_parts(run, "part", work, "abc", at_once, (Rejected,))})
    assert run_now("whole") == {"got": ["b", "c"]}
    assert states() == ({"a": "failed", "b": "done", "c": "done"} if at_once > 1 else {})


def test_parts_share_the_faults_that_they_meet_but_each_chooses_its_own_drives(handle):
    def work(run, serial):
        run.obstacles[1].avoided[serial] = run.obstacles[1].doubted[serial] = ""
        return list(run.obstacles[1].avoided)

    def whole(run):
        return {
            "avoided": run_parts(run, "part", work, "ab", 2),
            "doubted": sorted(run.obstacles[1].doubted),
        }

    handle("whole", whole)
    assert run_now("whole") == {"avoided": [["a"], ["b"]], "doubted": ["a", "b"]}


def test_the_job_shows_the_progress_and_the_requests_of_its_parts(in_parts):
    both_there, seen = threading.Barrier(2, timeout=HUNG), []

    def work(run, letter):
        run.step("Reading", 10)
        run.remember(done=4, **{AWAITED_REQUESTS: [f"Bring {letter}."]})
        both_there.wait()

    in_parts(work, "ab", 2, lambda job: seen.append(dict(job.progress)))
    asking = ["Bring a.", "Bring b."]
    assert {"step": "Reading", "done": 8, "total": 20, AWAITED_REQUESTS: asking} in seen
    assert AWAITED_REQUESTS not in Job.objects.get(kind="whole").progress


def test_cancelling_reaches_the_parts_of_a_child_job(handle):
    cancelled = threading.Barrier(
        2, lambda: mark_cancelled(Job.objects.get(kind="top"), "admin"), timeout=HUNG
    )

    def work(run, _):
        cancelled.wait()
        run.confirm()

    handle("top", lambda run: run_now("whole"))
    handle("whole", lambda run: run_parts(run, "part", work, "abc", 2))
    with pytest.raises(Unfinished, match="cancelled by admin"):
        run_now("top")
    assert states() == dict.fromkeys("ab", JobState.CANCELLED)
