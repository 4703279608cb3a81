import threading

import pytest

from preservation.catalogue.models import Job, JobState
from preservation.config.celery import app
from preservation.config.file_broker import CAPACITY
from preservation.jobs import registry, scheduler
from preservation.jobs.queue import submit, wake
from tests.jobs.rows import in_thread

pytestmark = pytest.mark.both_databases


def collect_wake_ups():
    with app.connection_for_read() as broker:
        channel, woken = broker.default_channel, []
        while message := channel.basic_get(app.conf.task_default_queue, no_ack=True):
            woken += message.payload[0]
        return sorted(woken)


def test_a_failing_duty_stops_neither_the_others_nor_the_wake_ups(archive, monkeypatch, caplog):
    done = []
    monkeypatch.setattr(
        registry, "periodic_tasks", lambda: [lambda: 1 / 0, lambda: done.append(True)]
    )
    job = Job.objects.create(kind="work")
    scheduler.tick()
    assert done == [True]
    assert "ZeroDivisionError" in caplog.text
    assert collect_wake_ups() == [str(job.pk)]


def test_ticks_wake_only_the_oldest_of_each_kind_and_only_once(archive, monkeypatch):
    monkeypatch.setattr(registry, "periodic_tasks", list)
    archive.configure("[jobs]\nat_once = 2")
    jobs = [Job.objects.create(kind=kind) for kind in ["long"] * 5 + ["short"]]
    for _ in range(10):
        scheduler.tick()
    assert collect_wake_ups() == sorted(str(job.pk) for job in [*jobs[:2], jobs[-1]])


def test_the_mailbox_is_bounded_when_no_worker_runs(archive):
    for _ in range(CAPACITY + 20):
        wake(Job(kind="work"))
    assert len([p for p in archive.home.path.glob("mailbox/**/*") if p.is_file()]) == CAPACITY


def test_a_torn_message_is_dropped(archive):
    job = submit("work")
    (message,) = archive.home.path.glob("mailbox/*/*")
    message.with_stem("torn").write_text("{")
    assert collect_wake_ups() == [str(job.pk)]
    assert not any(message.parent.iterdir())


def test_a_job_that_was_turned_away_runs_when_there_is_room(archive, handle):
    archive.configure("[jobs]\nat_once = 1")
    started, finish = threading.Event(), threading.Event()
    handle("long", lambda run: started.set() or {"finished": finish.wait(30)})
    first, second = (Job.objects.create(kind="long") for _ in range(2))
    running = in_thread(scheduler.work_on, str(first.pk))
    assert started.wait(30)

    scheduler.work_on(str(second.pk))
    assert Job.objects.get(pk=second.pk).state == JobState.QUEUED
    finish.set()
    running.result()
    assert Job.objects.get(pk=second.pk).state == JobState.DONE


def test_a_worker_goes_on_with_the_waiting_jobs_of_the_kind_oldest_first(archive, handle):
    ran = []
    handle("short", lambda run: ran.append(run.job) or {})
    other, *jobs = (Job.objects.create(kind=kind) for kind in ["other"] + ["short"] * 12)
    Job.objects.filter(pk=jobs[2].pk).update(state=JobState.RUNNING, holder="gone elsewhere 1 1")

    scheduler.work_on(str(jobs[0].pk))

    assert ran == jobs
    assert Job.objects.get(pk=other.pk).state == JobState.QUEUED


def test_a_worker_that_is_stopping_begins_no_further_job(archive, handle, monkeypatch):
    monkeypatch.setattr(scheduler, "stopping", threading.Event())
    handle("short", lambda run: scheduler.stopping.set() or {})
    first, second = (Job.objects.create(kind="short") for _ in range(2))

    scheduler.work_on(str(first.pk))
    scheduler.work_on(str(second.pk))

    assert Job.objects.get(state=JobState.QUEUED) == second


def test_a_worker_looks_only_for_as_many_jobs_as_it_has_room_for(archive, handle):
    archive.configure("[jobs]\nat_once = 2")
    running, *waiting = (Job.objects.create(kind=kind) for kind in ["long"] * 3 + ["short"])
    started = []

    def look_once(run):
        if run.job == running:
            scheduler.start_waiting(started.append)
        return {}

    handle("long", look_once)
    scheduler.work_on(str(running.pk))

    assert started == [str(waiting[0].pk), str(waiting[2].pk)]
