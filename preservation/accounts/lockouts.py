"""Names that are shut out, at one address, after too many wrong passwords there."""

from axes.models import AccessAttempt
from axes.utils import reset
from django.conf import settings
from django.db.models import Sum
from django.utils import timezone

from preservation.accounts.users import user_named


def locked_names() -> set[str]:
    """Those that are shut out now, at one address or more. Not each is a user's."""
    since = timezone.now() - settings.AXES_COOLOFF_TIME
    tries = AccessAttempt.objects.filter(attempt_time__gte=since).values("username", "ip_address")
    totals = tries.annotate(failures=Sum("failures_since_start"))  # each browser has its own row
    locked = totals.filter(failures__gte=settings.AXES_FAILURE_LIMIT)
    return {row["username"] for row in locked if row["username"]}


def unlock(name: str) -> bool:
    """Forget a user's wrong passwords, at every address. Returns whether there were any."""
    return bool(reset(username=user_named(name).username))
