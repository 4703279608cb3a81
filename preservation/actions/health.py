"""Actions on media health and alerts: reviews, rereads, recopying, cleaning lots, acknowledging."""

from django.db import transaction
from django.utils import timezone

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, StartedJob, action
from preservation.alerts.check import close_alert
from preservation.catalogue.models import Alert, Cartridge, Cleaner, Recopy, Severity, Site
from preservation.errors import Rejected, WrongUsage
from preservation.health.reread import require_readable
from preservation.health.review import READ_AGAIN, REVIEW, ReadAgainResult, ReviewResult
from preservation.jobs.queue import submit_once
from preservation.storage.operations.cleaning_cartridges import LONGEST_LOT, lot_verdicts


@action(Ability.OPERATE)
def start_review(caller: Caller) -> StartedJob[ReviewResult]:
    return caller.start(REVIEW, ReviewResult)


@action(Ability.OPERATE)
def start_reread(caller: Caller, cartridge: Cartridge) -> StartedJob[ReadAgainResult]:
    """Read a whole cartridge again, to learn whether a hard error is permanent."""
    require_readable(cartridge)
    site, barcode = cartridge.site.name, cartridge.barcode
    return caller.start(READ_AGAIN, ReadAgainResult, site=site, barcode=barcode)


@action(Ability.OPERATE)
def set_recopy_policy(caller: Caller, site: Site, policy: str) -> None:
    """Set a site's policy, and queue a review to apply it. A recopy that has begun goes on."""
    if policy not in Recopy.values:
        raise WrongUsage(f"The recopy policy is {' or '.join(Recopy.values)}, not {policy!r}.")
    site.recopy = policy
    site.save(update_fields=["recopy"])
    submit_once(REVIEW)


@action(Ability.OPERATE)
@transaction.atomic
def change_cleaner(
    caller: Caller, cleaner: Cleaner, lot: str | None = None, new: bool = False
) -> None:
    """Record a cleaning cartridge's lot, or that a `new` cartridge now has its barcode."""
    if lot is not None and (len(lot := lot.strip()) > LONGEST_LOT or not lot.isprintable()):
        raise WrongUsage(f"A lot's name is at most {LONGEST_LOT} printable characters.")
    cleaner.refresh_from_db()
    if new:
        _reset_for_new_cartridge(cleaner)
    if lot and not cleaner.lot and not lot_verdicts(lot).exists():
        lot_verdicts(cleaner.lot_name).update(name=lot)  # or a name would clear it until the review
    cleaner.lot = cleaner.lot if lot is None else lot
    cleaner.save()


def _reset_for_new_cartridge(cleaner: Cleaner) -> None:
    """Reset the uses and the lot. The earlier cleanings stay with the old cartridge's lot."""
    former = cleaner.lot or f"{cleaner.lot_name} until {timezone.now():%Y-%m-%d}"
    cleaner.cleanings.filter(former_lot="").update(former_lot=former)
    cleaner.lot, cleaner.uses, cleaner.spent = "", 0, False
    lot_verdicts(cleaner.lot_name).delete()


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
