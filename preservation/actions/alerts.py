"""The action on alerts: acknowledging one."""

from django.db import transaction
from django.utils import timezone

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, action
from preservation.alerts.check import close_alert
from preservation.catalogue.models import Alert, Severity
from preservation.errors import Rejected


@action(Ability.OPERATE)
def acknowledge_alert(caller: Caller, number: int) -> Alert:
    """Record that someone knows. A notice closes; any other alert stays until its cause ends."""
    if not (alert := Alert.objects.filter(pk=number).first()):
        raise Rejected(f"There is no alert {number}. `strongroom alerts` lists them.")
    by = caller.user.username if caller.user else ""
    with transaction.atomic():
        row = Alert.objects.filter(pk=number, acknowledged_at=None)
        is_first = row.update(acknowledged_at=timezone.now(), acknowledged_by=by)
        alert.refresh_from_db()
        if is_first and alert.severity == Severity.NOTICE and not alert.closed_at:
            close_alert(alert)
    return alert
