"""Opening an alert when a condition begins, and closing it when the condition ends."""

import logging
from collections.abc import Iterable
from typing import Any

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
from preservation.alerts.conditions.base import AlertCondition, Problem
from preservation.alerts.conditions.deposits import deposit_quarantined
from preservation.alerts.conditions.spool import packages_waiting, spool_nearly_full
from preservation.catalogue.models import Alert, Archive, Severity, Webhook
from preservation.errors import Rejected
from preservation.storage.spool import SpoolOffline

log = logging.getLogger("preservation.alerts.watching")

HOLDINGS_CONDITIONS: tuple[AlertCondition, ...] = (
    fixity.cartridges_missing,
    fixity.packages_degraded,
    fixity.damage_unrepaired,
    fixity.files_lost,
)
CONDITIONS: tuple[AlertCondition, ...] = (
    fixity.audit_overdue,
    fixity.audit_unfinished,
    *HOLDINGS_CONDITIONS,
    fixity.damage_repaired,
    catalogue.catalogue_corrected,
    deposit_quarantined,
    deposits.watched_item_rejected,
    deposits.watched_item_changed,
    deposits.watched_folder_unreadable,
    deposits.download_altered,
    media_health.batch_degraded,
    media_health.sample_unfinished,
    equipment.site_offline,
    equipment.operator_wanted,
    equipment.drive_out_of_service,
    equipment.drive_reads_nothing,
    equipment.drive_dirty,
    equipment.cartridge_ahead,
    catalogue.versions_forked,
    catalogue.index_unreadable,
    catalogue.catalogue_stale,
    catalogue.cartridges_unchecked,
    catalogue.deleted_under_hold,
    catalogue.adoption_problem,
    equipment.barcodes_swapped,
    equipment.few_blanks,
    packages_waiting,
    spool_nearly_full,
    spool.spool_offline,
    spool.upload_unclaimed,
    media_health.cartridge_going_bad,
    media_health.drive_going_bad,
    media_health.cleaning_lot_bad,
    upkeep.jobs_failing,
    upkeep.backup_failed,
    upkeep.backup_old,
    upkeep.event_log_broken,
)
CHECK_FAILED = "check_failed"

Found = dict[tuple[str, str], Problem]  # by kind and subject


def check_conditions() -> None:
    """A condition that cannot be checked keeps its alerts, and gets one that says so."""
    found: Found = {}
    unchecked = []
    for condition in CONDITIONS:
        kind = condition.__name__
        try:
            found |= {(kind, trouble.subject): trouble for trouble in condition()}
        except SpoolOffline:  # which has an alert of its own
            unchecked.append(kind)
        except Exception as error:
            log.debug("The condition %s could not be checked", kind, exc_info=error)
            unchecked.append(kind)
            found[CHECK_FAILED, kind] = Problem(
                kind,
                Severity.WARNING,
                f"The check for “{kind.replace('_', ' ')}” could not be made: {error!r}.",
                "Remove the cause. Until then, that condition goes unnoticed.",
            )
    _record(found, unchecked)


def check_holdings() -> None:
    """Update the alerts that explain packages' states, for a page that must agree with those.

    It writes only if something has changed, so a page does not wait for the catalogue's writers.
    """
    kinds = [condition.__name__ for condition in HOLDINGS_CONDITIONS]
    found = {
        (each.__name__, trouble.subject): trouble
        for each in HOLDINGS_CONDITIONS
        for trouble in each()
    }
    known = Alert.objects.open().filter(kind__in=kinds)
    now = {(*key, trouble.title, trouble.advice) for key, trouble in found.items()}
    if {*known.values_list("kind", "subject", "title", "advice")} != now:
        others = Alert.objects.open().exclude(kind__in=kinds).values_list("kind", flat=True)
        _record(found, others)


def acknowledge(number: int, by: str = "") -> Alert:
    """Say that someone knows. A notice closes; any other alert stays until its condition ends."""
    if not (alert := Alert.objects.filter(pk=number).first()):
        raise Rejected(f"There is no alert {number}. `strongroom alerts` lists them.")
    with transaction.atomic():
        row = Alert.objects.filter(pk=number, acknowledged_at=None)
        is_news = row.update(acknowledged_at=timezone.now(), acknowledged_by=by)
        alert.refresh_from_db()
        if is_news and alert.severity == Severity.NOTICE and not alert.closed_at:
            close_alert(alert)
    return alert


def described(alert: Alert) -> dict[str, Any]:
    """As commands and webhooks give it."""
    names = ("id", "kind", "subject", "title", "advice", "opened_at", "closed_at")
    return {name: getattr(alert, name) for name in names} | {
        "severity": alert.level,
        "acknowledged_at": alert.acknowledged_at,
        "acknowledged_by": alert.acknowledged_by,
    }


@transaction.atomic
def _record(found: Found, unchecked: Iterable[str]) -> None:
    """One transaction, so that an alert is never opened without its messages."""
    Archive.objects.select_for_update().get()  # one checker at a time
    for alert in Alert.objects.open().exclude(kind__in=unchecked):
        trouble = found.pop((alert.kind, alert.subject), None)
        if trouble is None:
            close_alert(alert)
        elif (alert.title, alert.advice) != (trouble.title, trouble.advice):
            Alert.objects.filter(pk=alert.pk).update(title=trouble.title, advice=trouble.advice)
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
    outbox.publish(Webhook.objects.filter(owner=None), topic, described(alert))
