"""Connects the job system to a Celery worker. Only Celery imports this module."""

import logging
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import django
from celery import signals
from django.db import connections

from preservation.config.celery import RUN_JOB, TICK, app
from preservation.config.current import options

django.setup()

from preservation.jobs import heartbeats, hosts, scheduler  # noqa: E402 (they need the setup)

log = logging.getLogger(__name__)

_stopping = threading.Event()
_heartbeat_threads: list[threading.Thread] = []


def _tick_at_once(**signal: Any) -> None:
    """Tick when the worker starts, so that jobs left by the last worker resume at once."""
    if hosts.is_main_host():
        app.send_task(TICK)


def _start_threads(**signal: Any) -> None:
    """Start heartbeats and a site's scheduling in threads, which run even if the broker is down."""
    jobs = options().jobs
    if jobs.broker:
        _heartbeat_threads.append(_in_thread(_send_heartbeats))
    if not hosts.is_main_host():
        look = partial(scheduler.site_tick, lambda job: _in_thread(partial(scheduler.work_on, job)))
        _in_thread(partial(_repeat, look, jobs.tick.total_seconds()))


def _stop_threads(**signal: Any) -> None:
    _stopping.set()
    for thread in _heartbeat_threads:
        thread.join()


def _send_heartbeats() -> None:
    jobs = options().jobs
    _repeat(heartbeats.record_heartbeat, min(jobs.tick, jobs.lease / 5).total_seconds())
    heartbeats.record_shutdown()


def _repeat(action: Callable[[], None], seconds: float) -> None:
    while not _stopping.is_set():
        _attempt(action)
        _stopping.wait(seconds)


def _in_thread(action: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=_attempt, args=[action], daemon=True)
    thread.start()
    return thread


def _attempt(action: Callable[[], None]) -> None:
    try:
        action()
    except Exception:
        log.exception("The worker's housekeeping failed, and will be tried again")
    finally:
        connections.close_all()


app.task(name=RUN_JOB)(scheduler.work_on)
app.task(name=TICK)(scheduler.tick)
signals.worker_init.connect(_start_threads)
signals.worker_ready.connect(_tick_at_once)
signals.worker_shutting_down.connect(_stop_threads)
signals.task_postrun.connect(lambda **signal: connections.close_all(), weak=False)
