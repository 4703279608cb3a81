"""Opens an alert when a condition begins, and closes it when the condition ends."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction
from django.utils import timezone

from preservation.alerts import links, mail, outbox
from preservation.alerts.buttons import name_buttons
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
from preservation.alerts.links import AlertLink, links_of
from preservation.alerts.wording import ids_in, name_packages, say_database
from preservation.catalogue.models import Alert, Archive, Package, Webhook
from preservation.results import as_data, from_row
from preservation.storage.backends import site_status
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
    command: str
    links: list[AlertLink]


def check_conditions() -> None:
    """Update every alert. A condition whose check fails keeps its alerts, and gets one more."""
    _record_changes(*_check(CONDITIONS))


def refresh_alerts() -> None:
    """Update the open alerts and those that explain packages' states, for a page to show."""
    known = Alert.objects.open()
    kinds = {each.subject if each.kind == CHECK_FAILED else each.kind for each in known}
    if equipment.site_offline.__name__ in kinds:
        site_status.refresh()
    due = [c for c in CONDITIONS if c.__name__ in kinds or c in HOLDINGS_CONDITIONS]
    found, unchecked = _check(due)
    unchecked += (kinds | {c.__name__ for c in CONDITIONS}) - {c.__name__ for c in due}
    _record_changes(found, unchecked)


def summarise_alert(alert: Alert) -> AlertSummary:
    return from_row(AlertSummary, alert, severity=alert.level, links=links_of(alert))


def _check(conditions: Iterable[AlertCondition]) -> tuple[Found, list[str]]:
    """Return the current problems, and the kinds that could not be checked."""
    found: Found = {}
    unchecked = []
    for condition in conditions:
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
                f"The check for “{kind.replace('_', ' ')}” could not be made. {error}".strip(),
                "Until the cause is removed, that condition goes unnoticed. To look for the "
                "cause, an operator must run `strongroom doctor` on the server.",
                about=[links.to("Alerts of that kind", "alerts", kind=kind)],
                do=[links.ACKNOWLEDGE],
            )
    return found, unchecked


def _fields(problem: Problem) -> dict[str, object]:
    """Return the fields of a problem's alert that can change while it is open."""
    # Titles need not be unique, so each one that replaces an id gets a link.
    named = Package.objects.filter(pk__in=ids_in(problem.title))
    more = [link for link in map(links.to_package, named) if link not in problem.about]
    pointers = {"subject": [*problem.about, *more], "action": problem.do}
    return {
        "title": name_packages(name_buttons(say_database(problem.title)), named),
        "advice": name_buttons(say_database(problem.advice)),
        "command": problem.command,
        "links": [{"rel": rel, **as_data(link)} for rel in pointers for link in pointers[rel]],
    }


def _shown(alert: Alert) -> dict[str, object]:
    return {name: getattr(alert, name) for name in ("title", "advice", "command", "links")}


def _record_changes(found: Found, unchecked: list[str]) -> None:
    """Write only if something has changed, so that pages, ticks and deposits seldom wait."""
    known = Alert.objects.open().exclude(kind__in=unchecked)
    before = {(alert.kind, alert.subject): _shown(alert) for alert in known}
    if before != {key: _fields(problem) for key, problem in found.items()}:
        _record(found, unchecked)


@transaction.atomic
def _record(found: Found, unchecked: Iterable[str]) -> None:
    """Open, update and close alerts, in one transaction with the messages that announce them."""
    Archive.objects.select_for_update().get()  # one checker at a time
    for alert in Alert.objects.open().exclude(kind__in=unchecked):
        problem = found.pop((alert.kind, alert.subject), None)
        if problem is None:
            close_alert(alert)
        elif _shown(alert) != _fields(problem):
            Alert.objects.filter(pk=alert.pk).update(**_fields(problem))
    opened = [
        Alert.objects.create(kind=kind, subject=subject, severity=each.severity, **_fields(each))
        for (kind, subject), each in found.items()
    ]
    for alert in opened:
        _publish("alert.opened", alert)
    for address in mail.recipients() if opened else ():
        outbox.queue_mail([address], *mail.digest(opened, mail.reader_at(address)))


def close_alert(alert: Alert) -> None:
    alert.closed_at = timezone.now()
    alert.save(update_fields=["closed_at"])
    _publish("alert.closed", alert)


def _publish(topic: str, alert: Alert) -> None:
    if listening := Webhook.objects.filter(owner=None, family=None, folder=None):
        outbox.publish(listening, topic, as_data(summarise_alert(alert)))
