"""Opens an alert when a condition begins, and closes it when the condition ends."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from preservation.alerts import mail, outbox
from preservation.alerts.conditions import (
    catalogue,
    deposits,
    equipment,
    fixity,
    media_health,
    spool,
    upkeep,
)
from preservation.alerts.conditions.base import AlertCondition, Problem, declared_in
from preservation.catalogue.models import Alert, Archive, Webhook
from preservation.results import as_data, from_row
from preservation.storage.spool import SpoolOffline

log = logging.getLogger("preservation.alerts.watching")

HOLDINGS_CONDITIONS: tuple[AlertCondition, ...] = (
    fixity.cartridges_missing,
    fixity.packages_degraded,
    fixity.damage_unrepaired,
    fixity.files_lost,
)
CONDITIONS = declared_in(fixity, deposits, equipment, catalogue, spool, media_health, upkeep)
CHECK_FAILED = "check_failed"

Found = dict[tuple[str, str], Problem]  # by kind and subject


@dataclass(frozen=True)
class AlertSummary:
    """An alert as commands and webhooks give it."""

    id: int
    kind: str
    subject: str
    title: str
    advice: str
    opened_at: datetime
    closed_at: datetime | None
    severity: str
    acknowledged_at: datetime | None
    acknowledged_by: str


def check_conditions() -> None:
    """Update every alert. A condition whose check fails keeps its alerts, and gets one more."""
    found: Found = {}
    unchecked = []
    for condition in CONDITIONS:
        kind = condition.__name__
        try:
            found |= {(kind, problem.subject): problem for problem in condition()}
        except SpoolOffline:  # which has an alert of its own
            unchecked.append(kind)
        except Exception as error:
            log.debug("The condition %s could not be checked", kind, exc_info=error)
            unchecked.append(kind)
            found[CHECK_FAILED, kind] = Problem.warning(
                kind,
                f"The check for “{kind.replace('_', ' ')}” could not be made: {error!r}.",
                "Remove the cause. Until then, that condition goes unnoticed.",
            )
    _record(found, unchecked)


def check_holdings() -> None:
    """Update the alerts that explain packages' states, for a page that must agree with those.

    It writes only if something has changed, so a page does not wait for the catalogue's writers.
    """
    kinds = [condition.__name__ for condition in HOLDINGS_CONDITIONS]
    found = {(each.__name__, p.subject): p for each in HOLDINGS_CONDITIONS for p in each()}
    known = Alert.objects.open().filter(kind__in=kinds)
    now = {(*key, problem.title, problem.advice) for key, problem in found.items()}
    if {*known.values_list("kind", "subject", "title", "advice")} != now:
        others = Alert.objects.open().exclude(kind__in=kinds).values_list("kind", flat=True)
        _record(found, others)


def summarise_alert(alert: Alert) -> AlertSummary:
    return from_row(AlertSummary, alert, severity=alert.level)


@transaction.atomic
def _record(found: Found, unchecked: Iterable[str]) -> None:
    """Open, update and close alerts, in one transaction with the messages that announce them."""
    Archive.objects.select_for_update().get()  # one checker at a time
    for alert in Alert.objects.open().exclude(kind__in=unchecked):
        problem = found.pop((alert.kind, alert.subject), None)
        if problem is None:
            close_alert(alert)
        elif (alert.title, alert.advice) != (problem.title, problem.advice):
            Alert.objects.filter(pk=alert.pk).update(title=problem.title, advice=problem.advice)
    opened = [Alert.objects.create(kind=kind, **vars(each)) for (kind, _), each in found.items()]
    for alert in opened:
        _publish("alert.opened", alert)
    if opened:
        subject, text = mail.digest(opened)
        outbox.queue_mail(mail.recipients(), subject, text)


def close_alert(alert: Alert) -> None:
    alert.closed_at = timezone.now()
    alert.save(update_fields=["closed_at"])
    _publish("alert.closed", alert)


def _publish(topic: str, alert: Alert) -> None:
    outbox.publish(Webhook.objects.filter(owner=None), topic, as_data(summarise_alert(alert)))
