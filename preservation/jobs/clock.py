"""One clock for every host, so that a host whose own runs fast takes nobody for dead."""

from datetime import datetime

from django.db import connection
from django.utils import timezone

from preservation.config.current import options


def shared_now() -> datetime:
    if not options().jobs.broker or connection.vendor != "postgresql":
        return timezone.now()
    with connection.cursor() as cursor:
        cursor.execute("SELECT clock_timestamp()")
        now: datetime = cursor.fetchone()[0]
    return now
