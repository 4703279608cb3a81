"""Actions that keep a package from being deleted: retention dates and legal holds."""

from datetime import date

from django.db import transaction
from django.utils import timezone

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, action
from preservation.catalogue import events
from preservation.catalogue.models import EventType, Family, Hold, Package
from preservation.errors import Rejected, WrongUsage
from preservation.storage.ledger.stale_catalogue import require_current
from preservation.storage.retirement.retention import is_retained, lock_package

_LONGEST_DEFAULT = 1000  # years


def tidy_reason(reason: str) -> str:
    """Return a reason as one printable line, for the package's history."""
    reason = " ".join(reason.split())
    if not reason:
        raise WrongUsage("Give a reason. It is kept in the package's history.")
    return "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in reason)


@action(Ability.OPERATE)
@transaction.atomic
def set_retention(caller: Caller, package: Package, until: date | None) -> None:
    """Keep the package to the end of that day. None lifts the date."""
    current = lock_package(package)
    before = current.retain_until
    if until != before:
        if until and until < timezone.localdate():
            raise WrongUsage(f"{until} is in the past, so it would keep nothing.")
        shortens = before and is_retained(current) and (until is None or until < before)
        if shortens and not caller.may(Ability.ADMINISTER):
            raise Rejected(f"It must be kept until {before}. Only an admin may shorten that.")
        if shortens or until is None:
            require_current("Shortening a retention period")
        Package.objects.filter(pk=package.pk).update(retain_until=until)
        detail = f"To be kept until {until}" if until else "The retention date was lifted"
        _record_event(package, detail + (f" (it was {before})." if before else "."), caller)
    package.retain_until = until


@action(Ability.OPERATE)
def set_family_retention(caller: Caller, family: Family, years: int) -> None:
    """Set the period for packages deposited from now on. 0 lifts it."""
    if not 0 <= years <= _LONGEST_DEFAULT:
        raise WrongUsage(f"A retention period is from 0 to {_LONGEST_DEFAULT} years.")
    if years < family.retention_years and not caller.may(Ability.ADMINISTER):
        raise Rejected(f"Only an admin may shorten the retention period of the family {family}.")
    family.retention_years = years
    family.save(update_fields=["retention_years"])


@action(Ability.OPERATE)
@transaction.atomic
def place_legal_hold(caller: Caller, package: Package, reason: str) -> Hold:
    hold = lock_package(package).holds.create(
        reason=tidy_reason(reason), placed_by=caller.person.username, placed_at=timezone.now()
    )
    _record_event(package, f"Legal hold {hold} placed: {hold.reason}", caller)
    return hold


@action(Ability.OPERATE)
@transaction.atomic
def release_legal_hold(caller: Caller, hold: Hold) -> None:
    require_current("Releasing a hold")
    # Not `lock_package`: an old catalogue may have deleted the package before it knew of the hold.
    Package.objects.select_for_update().get(pk=hold.package_id)
    hold.refresh_from_db()
    if hold.released_at:
        raise Rejected(f"The hold {hold} was already released, by {hold.released_by}.")
    hold.released_by, hold.released_at = caller.person.username, timezone.now()
    hold.save()
    _record_event(hold.package, f"Legal hold {hold} released: {hold.reason}", caller)


def _record_event(package: Package, detail: str, caller: Caller) -> None:
    kind = EventType.POLICY_ASSIGNMENT
    events.append([events.new_event(package.pk, kind, detail, agent=caller.agent)])
