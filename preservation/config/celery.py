"""The Celery application. Its messages only wake workers: a job's row is the truth."""

import os

from celery import Celery

from preservation.config.current import options

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "preservation.config.settings")

RUN_JOB = "strongroom.run_job"
TICK = "strongroom.tick"
MAIN_QUEUE = "strongroom"

_KINDS = 32  # more kinds of job than ever run at once, so a message always finds a free thread
# Seconds of silence that end a connection. kombu's default is none. Redis takes the first two.
_TIMEOUTS = dict.fromkeys(
    ("socket_timeout", "socket_connect_timeout", "read_timeout", "write_timeout"), 15
)
_jobs = options().jobs


def queue_of(site: str) -> str:
    return f"{MAIN_QUEUE}.site.{site}"


_queues = [queue_of(site) for site in _jobs.sites] or [MAIN_QUEUE]

# Celery's Django fix-up would put the working directory, often someone's deposit, on sys.path.
app = Celery("strongroom", include=["preservation.jobs.tasks"], fixups=[])
app.conf.update(
    broker_url=_jobs.broker or "mailbox://home",
    broker_transport=None if _jobs.broker else "preservation.config.file_broker:FileTransport",
    broker_transport_options=_TIMEOUTS if _jobs.broker else {},
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    task_default_queue=_queues[0],
    task_queues={name: {"exchange": name, "routing_key": name} for name in _queues},
    task_ignore_result=True,
    result_expires=None,
    worker_pool="threads",
    worker_concurrency=_KINDS * _jobs.at_once,
    worker_enable_remote_control=False,
    beat_scheduler="celery.beat:Scheduler",  # keeps no file that a kill could damage
    beat_max_loop_interval=1,  # second; beat notices SIGTERM only between sleeps
    beat_schedule={
        "tick": {
            "task": TICK,
            "schedule": _jobs.tick,
            "options": {"expires": _jobs.tick.total_seconds() * 3},
        }
    },
)
