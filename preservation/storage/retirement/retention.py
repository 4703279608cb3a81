"""What keeps a package from being deleted: a retention date, and legal holds."""

from calendar import isleap
from datetime import date

from django.db import transaction
from django.utils import timezone

from preservation.catalogue import events
from preservation.catalogue.models import (
    EventType,
    Family,
    Hold,
    Package,
    PackageState,
    Role,
    User,
)
from preservation.errors import Rejected, WrongUsage
from preservation.storage.ledger.stale_catalogue import is_stale, require_current

_LONGEST_DEFAULT = 1000  # years


def require_custodian(user: User) -> None:
    if not user.is_active:
        raise Rejected(f"The account {user} is disabled.")
    if user.role not in (Role.ADMIN, Role.ARCHIVIST):
        raise Rejected(f"Only an admin or an archivist may do this, and {user} is neither.")


def locked(package: Package) -> Package:
    """The package as it is now. Acts on one package queue here, until the transaction ends."""
    current = Package.objects.select_for_update().get(pk=package.pk)
    if current.state == PackageState.DELETED:
        raise Rejected(f"Package {package} has been deleted.")
    return current


def stated(reason: str) -> str:
    """A reason on one line, fit for the event log."""
    reason = " ".join(reason.split())
    if not reason:
        raise WrongUsage("Give a reason. It is kept in the package's history.")
    return "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in reason)


def obstacles(package: Package) -> list[str]:
    """Why the package cannot be deleted today."""
    found = [
        f"It is under the legal hold {hold} ({hold.reason})." for hold in package.holds.in_force()
    ]
    if _is_retained(package):
        found.append(f"It must be kept until the end of {package.retain_until}.")
    if is_stale():
        found.append("A hold may be on tape that the catalogue has not yet adopted.")
    return found


def default_retention(family: Family, start: date) -> date | None:
    if not family.retention_years:
        return None
    year = start.year + family.retention_years
    if (start.month, start.day) == (2, 29) and not isleap(year):
        return date(year, 3, 1)
    return start.replace(year=year)


def record_default(package: Package) -> None:
    if package.retain_until:
        detail = f"To be kept until {package.retain_until}, as the family {package.family} asks."
        events.append([events.new_event(package.pk, EventType.POLICY_ASSIGNMENT, detail)])


@transaction.atomic
def retain(package: Package, until: date | None, user: User) -> None:
    """Keep the package to the end of that day. None lifts the date."""
    require_custodian(user)
    current = locked(package)
    before = current.retain_until
    if until != before:
        if until and until < timezone.localdate():
            raise WrongUsage(f"{until} is in the past, so it would keep nothing.")
        shortens = before and _is_retained(current) and (until is None or until < before)
        if shortens and user.role != Role.ADMIN:
            raise Rejected(f"It must be kept until {before}. Only an admin may shorten that.")
        if shortens or until is None:
            require_current("Shortening a retention period")
        Package.objects.filter(pk=package.pk).update(retain_until=until)
        detail = f"To be kept until {until}" if until else "The retention date was lifted"
        _record(package, detail + (f" (it was {before})." if before else "."), user)
    package.retain_until = until


def retain_family(family: Family, years: int, user: User) -> None:
    """Set the period for packages deposited from now on. 0 lifts it."""
    require_custodian(user)
    if not 0 <= years <= _LONGEST_DEFAULT:
        raise WrongUsage(f"A retention period is from 0 to {_LONGEST_DEFAULT} years.")
    if years < family.retention_years and user.role != Role.ADMIN:
        raise Rejected(f"Only an admin may shorten the retention period of the family {family}.")
    family.retention_years = years
    family.save(update_fields=["retention_years"])


@transaction.atomic
def place_hold(package: Package, user: User, reason: str) -> Hold:
    require_custodian(user)
    hold = locked(package).holds.create(
        reason=stated(reason), placed_by=user.username, placed_at=timezone.now()
    )
    _record(package, f"Legal hold {hold} placed: {hold.reason}", user)
    return hold


@transaction.atomic
def release_hold(hold: Hold, user: User) -> None:
    require_custodian(user)
    require_current("Releasing a hold")
    # Not `locked`: an old catalogue may have deleted the package before it knew of the hold.
    Package.objects.select_for_update().get(pk=hold.package_id)
    hold.refresh_from_db()
    if hold.released_at:
        raise Rejected(f"The hold {hold} was already released, by {hold.released_by}.")
    hold.released_by, hold.released_at = user.username, timezone.now()
    hold.save()
    _record(hold.package, f"Legal hold {hold} released: {hold.reason}", user)


def find_hold(start_of_id: str) -> Hold:
    """Among those in force."""
    start = start_of_id.strip().lower()
    found = [hold for hold in Hold.objects.in_force() if start and str(hold.id).startswith(start)]
    if not found:
        raise Rejected(f"No hold {start_of_id} is in force. `strongroom hold list` shows them.")
    if len(found) > 1:
        raise Rejected(f"Several holds have ids that begin with {start_of_id}. Give more of it.")
    return found[0]


def _is_retained(package: Package) -> bool:
    return package.retain_until is not None and package.retain_until >= timezone.localdate()


def _record(package: Package, detail: str, user: User) -> None:
    kind = EventType.POLICY_ASSIGNMENT
    events.append([events.new_event(package.pk, kind, detail, agent=user.username)])
