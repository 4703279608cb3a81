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


def test_a_job_that_was_turned_away_is_woken_when_there_is_room(archive, handle):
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
    assert collect_wake_ups() == [str(second.pk)]


def test_a_job_that_ends_wakes_the_oldest_for_each_free_place(archive, handle):
    archive.configure("[jobs]\nat_once = 2")
    handle("short", lambda run: {})
    _, first, *rest = (Job.objects.create(kind=kind) for kind in ["other"] + ["short"] * 5)
    Job.objects.filter(pk=rest[0].pk).update(state=JobState.RUNNING, holder="gone elsewhere 1 1")

    scheduler.work_on(str(first.pk))

    assert collect_wake_ups() == sorted(str(job.pk) for job in rest[:2])
