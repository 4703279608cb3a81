"""Connects the job system to a Celery worker. Only Celery imports this module."""

import logging
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import django
from celery import signals

from preservation.config.celery import RUN_JOB, TICK, app
from preservation.config.current import options
from preservation.jobs.connection_pool import ConnectionPool

django.setup()

from preservation.jobs import heartbeats, hosts, scheduler  # noqa: E402 (they need the setup)

log = logging.getLogger(__name__)

_JOB_THREAD = "job"
_SHORTEST_PAUSE = 1.0  # seconds, between looks for waiting jobs
_pool = ConnectionPool(most_idle=options().jobs.at_once + 2)  # the two are for ticks and looks
_heartbeat_threads: list[threading.Thread] = []


def _tick_at_once(**signal: Any) -> None:
    """Tick when the worker starts, so that jobs left by the last worker resume at once."""
    if hosts.is_main_host():
        app.send_task(TICK)


def _start_threads(**signal: Any) -> None:
    """Start heartbeats and the looks for jobs in threads, which run even if the broker is down."""
    jobs = options().jobs
    if jobs.broker:
        _heartbeat_threads.append(_in_thread(_send_heartbeats))
    _in_thread(_look_for_jobs)
    if not hosts.is_main_host():
        site_tick = partial(scheduler.site_tick, _start_job)
        _in_thread(partial(_repeat, site_tick, jobs.tick.total_seconds()))


def _stop_threads(**signal: Any) -> None:
    scheduler.stopping.set()
    for thread in _heartbeat_threads:
        thread.join()


def _wait_for_jobs(**signal: Any) -> None:
    """Wait for the jobs that no message started, as Celery does for its own."""
    for thread in threading.enumerate():
        if thread.name == _JOB_THREAD:
            thread.join()
    _pool.close()


def _look_for_jobs() -> None:
    """Start waiting jobs ten times a tick. After a failure, wait a whole one to spare the log."""
    tick = options().jobs.tick.total_seconds()
    while not scheduler.stopping.is_set():
        has_looked = _attempt(partial(scheduler.start_waiting, _start_job))
        scheduler.stopping.wait(max(_SHORTEST_PAUSE, tick / 10 if has_looked else tick))


def _start_job(job_id: str) -> None:
    _in_thread(partial(_attempt, partial(scheduler.work_on, job_id)), _JOB_THREAD)


def _send_heartbeats() -> None:
    jobs = options().jobs
    _repeat(heartbeats.record_heartbeat, min(jobs.tick, jobs.lease / 5).total_seconds())
    _attempt(heartbeats.record_shutdown)


def _repeat(action: Callable[[], None], seconds: float) -> None:
    while not scheduler.stopping.is_set():
        _attempt(action)
        scheduler.stopping.wait(seconds)


def _in_thread(action: Callable[[], object], name: str | None = None) -> threading.Thread:
    thread = threading.Thread(target=action, name=name, daemon=True)
    thread.start()
    return thread


def _attempt(action: Callable[[], None]) -> bool:
    """Run an action with a connection from the pool, and return whether it succeeded."""
    try:
        with _pool.lent():
            action()
    except Exception:
        log.exception("The worker's housekeeping failed, and will be tried again")
        return False
    return True


app.task(name=RUN_JOB)(_pool.lent()(scheduler.work_on))
app.task(name=TICK)(_pool.lent()(scheduler.tick))
signals.worker_init.connect(_start_threads)
signals.worker_ready.connect(_tick_at_once)
signals.worker_shutting_down.connect(_stop_threads)
signals.worker_shutdown.connect(_wait_for_jobs)
