"""Celery's side of a worker. Only Celery imports this."""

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

from preservation.jobs import attendance, hosts, scheduler  # noqa: E402 (they need the setup)

log = logging.getLogger(__name__)

_stopping = threading.Event()
_reporters: list[threading.Thread] = []


def _tick_at_once(**signal: Any) -> None:
    """Jobs that the last worker left unfinished need not wait for the schedule."""
    if hosts.is_main_host():
        app.send_task(TICK)


def _start_attending(**signal: Any) -> None:
    """In threads of their own, so that a site works on while the broker is down."""
    jobs = options().jobs
    if jobs.broker:
        _reporters.append(_in_thread(_attend))
    if not hosts.is_main_host():
        look = partial(scheduler.site_tick, lambda job: _in_thread(partial(scheduler.work_on, job)))
        _in_thread(partial(_repeat, look, jobs.tick.total_seconds()))


def _stop_attending(**signal: Any) -> None:
    _stopping.set()
    for thread in _reporters:
        thread.join()


def _attend() -> None:
    jobs = options().jobs
    _repeat(attendance.report_in, min(jobs.tick, jobs.lease / 5).total_seconds())
    attendance.report_out()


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


def _close_connections(**signal: Any) -> None:
    connections.close_all()


app.task(name=RUN_JOB)(scheduler.work_on)
app.task(name=TICK)(scheduler.tick)
signals.worker_init.connect(_start_attending)
signals.worker_ready.connect(_tick_at_once)
signals.worker_shutting_down.connect(_stop_attending)
signals.task_postrun.connect(_close_connections)
