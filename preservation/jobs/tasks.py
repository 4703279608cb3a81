"""Celery's side of a worker. Only Celery imports this."""

from typing import Any

import django
from celery import signals
from django.db import connections

from preservation.config.celery import RUN_JOB, TICK, app

django.setup()

from preservation.jobs import scheduler  # noqa: E402 (models need the setup above)


def _tick_at_once(**signal: Any) -> None:
    """Jobs that the last worker left unfinished need not wait for the schedule."""
    app.send_task(TICK)


def _close_connections(**signal: Any) -> None:
    connections.close_all()


app.task(name=RUN_JOB)(scheduler.work_on)
app.task(name=TICK)(scheduler.tick)
signals.worker_ready.connect(_tick_at_once)
signals.task_postrun.connect(_close_connections)
