"""Starts to empty the bad cartridges that their site's recopy policy gives up.

They are only marked here, as a repack marks them. The site's replication then writes and verifies
new copies before it retires the old.
"""

from django.db import transaction
from django.db.models import Q, QuerySet

from preservation.catalogue import models
from preservation.health.verdicts import names_of, verdicts_with
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.package_states import live_copies
from preservation.storage.operations.release import is_readable_alone
from preservation.storage.retirement.emptying import obstacle_to_leaving
from preservation.storage.retirement.occupancy import occupancies

BEING_EMPTIED = ~Q(leaving="") | Q(set__repacking=True)


def cartridges_to_recopy() -> QuerySet[models.Cartridge]:
    """Return the cartridges to give up. The lazy policy heeds a warning only after a hard error."""
    warned = verdicts_with(models.Subject.CARTRIDGE, models.Condition.WARNING)
    return models.Cartridge.objects.filter(
        Q(barcode__in=names_of(models.Subject.CARTRIDGE, models.Condition.BAD))
        | Q(barcode__in=warned.filter(hard_errors__gt=0).values("name"))
        | Q(barcode__in=warned.values("name"), site__recopy=models.Recopy.PROACTIVE)
    )


def begin_recopies() -> list[str]:
    """Mark the cartridges that are due to be recopied, and return their barcodes."""
    # So that none is taken for a blank, now or after it is erased.
    spare = (models.CartridgeState.BLANK, models.CartridgeState.RETIRED)
    cartridge_states.mark_suspect(cartridges_to_recopy().filter(state__in=spare, suspect=False))
    due = cartridges_to_recopy().filter(state__in=IN_USE).exclude(BEING_EMPTIED)
    return [each.barcode for each in due.select_related("set__target") if _begin(each)]


def maybe_obstructed() -> QuerySet[models.Cartridge]:
    """Return the cartridges worth passing to `obstacle_to_recopy`, which takes several queries."""
    lost = live_copies().filter(version__package__state=models.PackageState.LOST)
    needed = lost.values("container__pieces__group__strips__cartridge")
    causes = models.Cartridge.objects.filter(
        Q(pk__in=needed) | Q(state=models.CartridgeState.AHEAD)
    )
    return models.Cartridge.objects.filter(set__in=causes.values("set"))


def obstacle_to_recopy(cartridge: models.Cartridge) -> str:
    if cartridge.set is None or is_readable_alone(cartridge):
        return obstacle_to_leaving(cartridge)
    return occupancies(cartridge.set)[0].obstacle


@transaction.atomic
def _begin(cartridge: models.Cartridge) -> bool:
    """Mark a cartridge to be emptied, or its whole set if it is written across with others."""
    if cartridge.set is None or obstacle_to_recopy(cartridge):
        return False
    row = models.Cartridge.objects.filter(pk=cartridge.pk, state__in=IN_USE, leaving="")
    if is_readable_alone(cartridge):
        return bool(row.update(leaving=models.CartridgeState.RETIRED))
    return bool(models.CartridgeSet.objects.filter(cartridges__in=row).update(repacking=True))
