"""Jobs as other processes would leave them, and threads that act as other workers."""

from concurrent.futures import ThreadPoolExecutor

from django.db import connection
from django.utils import timezone

from preservation.catalogue.models import Job, JobState

FAR_AWAY = "elsewhere another-boot 1 1"


def held_by(holder, kind="work", **fields):
    fields = {"attempts": 1, "heartbeat_at": timezone.now()} | fields
    return Job.objects.create(kind=kind, state=JobState.RUNNING, holder=holder, **fields)


def in_thread(function, *arguments):
    def work():
        try:
            return function(*arguments)
        finally:
            connection.close()

    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future
