"""Records that cartridges are missing, or back, and updates the packages on them.

An absence is not damage. It is recorded apart from what reads find, so that it can be undone.
"""

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from preservation.catalogue.models import (
    IN_SERVICE,
    Cartridge,
    CartridgeState,
    Copy,
    CopyState,
    Finding,
    Record,
)
from preservation.storage.ledger import cartridge_states, package_states
from preservation.storage.ledger.damage import NOT_IN_LIBRARY, copies_on, open_absence

IS_BACK = "The cartridge was not in the library, and is back."

_IN_USE = (CartridgeState.OPEN, CartridgeState.CLOSED, CartridgeState.AHEAD)


@transaction.atomic
def note_missing(cartridges: QuerySet[Cartridge]) -> None:
    """Record that the cartridges are neither in their library nor on a known shelf."""
    if gone := list(cartridges.filter(Q(missing=False) | Q(pk__in=_unrecorded()))):
        rows = Cartridge.objects.filter(pk__in=[cartridge.pk for cartridge in gone])
        cartridge_states.mark_missing(rows)
        for cartridge in _unrecorded().filter(pk__in=rows):
            open_absence(cartridge)
        _update_packages_on(gone)


@transaction.atomic
def note_found(cartridges: QuerySet[Cartridge]) -> None:
    """Undo the absence of cartridges that were missing. Damage that a read found remains."""
    if back := list(cartridges.filter(missing=True)):
        rows = Cartridge.objects.filter(pk__in=[each.pk for each in back])
        cartridge_states.mark_found(rows)
        rows.filter(files__gt=0).update(has_returned=True)
        for absence in _open_absences().filter(cartridge__in=back):
            absence.records.clear()
            absence.detail, absence.repaired_at = IS_BACK, timezone.now()
            absence.save()
        _update_packages_on(back)


@transaction.atomic
def upgrade_states() -> None:
    """Derive the states and margins that release 1.0.0 did not keep in its catalogue."""
    known = Finding.objects.filter(cartridge__missing=True, detail=NOT_IN_LIBRARY)
    known.update(is_absence=True)
    note_missing(Cartridge.objects.filter(missing=True))
    unassessed = Copy.objects.filter(state=CopyState.DAMAGED, reduced_margin=None)
    package_states.update_states(unassessed.values_list("version__package", flat=True))


def _open_absences() -> QuerySet[Finding]:
    return Finding.objects.filter(is_absence=True, repaired_at=None)


def _unrecorded() -> QuerySet[Cartridge]:
    """Return the missing cartridges that were in use, and whose absence has no finding yet."""
    records = Record.objects.filter(cartridge=OuterRef("pk"), superseded=False)
    # One that was already missing at a recovery has no records: only other cartridges name it.
    copies = Copy.objects.filter(
        container__pieces__group__strips__cartridge=OuterRef("pk"), state__in=IN_SERVICE
    )
    return Cartridge.objects.filter(
        ~Exists(_open_absences().filter(cartridge=OuterRef("pk"))),
        Exists(records) | Exists(copies),
        missing=True,
        state__in=_IN_USE,
    )


def _update_packages_on(cartridges: list[Cartridge]) -> None:
    package_states.update_states(copies_on(cartridges).values_list("version__package", flat=True))
