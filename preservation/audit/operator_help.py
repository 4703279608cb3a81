"""Finds the cartridges that an operator must bring before their sets can be audited."""

from django.db.models import Q

from preservation.audit.rounds import AUDITED, until_now
from preservation.catalogue import models
from preservation.storage import operator_requests
from preservation.storage.handling.shelves import BY_HAND, OUT


def cartridges_to_bring(cartridge_set: models.CartridgeSet) -> list[models.Cartridge]:
    """Return the cartridges that the operator must bring before the set can be read.

    At a standalone drive, that is the set's first until someone says that they will attend.
    """
    in_use = models.Cartridge.objects.filter(state__in=AUDITED, files__gt=0, missing=False)
    if first := in_use.filter(BY_HAND, set=cartridge_set).first():
        attended = first.requests.filter(job=None, state=models.RequestState.CONFIRMED).exists()
        return [] if attended else [first]
    # A container that runs on into another set is read whole.
    here = models.Container.objects.filter(
        pieces__group__strips__cartridge__set=cartridge_set, copies__state__in=models.IN_SERVICE
    )
    touched = Q(set=cartridge_set) | Q(strips__group__pieces__container__in=here)
    out = in_use.filter(OUT, site__targets=cartridge_set.target_id)
    return list(out.filter(touched).distinct()) if out.exists() else []


def note_attendance(cartridge_set: models.CartridgeSet) -> None:
    """Close the reminders for a set whose reading begins, which uses up any promise to attend."""
    for reminder in operator_requests.pending().filter(job=None, cartridge__set=cartridge_set):
        operator_requests.close(reminder, models.RequestState.MET)


def unread_sets(audit: models.Audit) -> list[models.CartridgeSet]:
    sets = models.CartridgeSet.objects.filter(target__site=audit.site_id)
    sets = sets.filter(pk=audit.set_id) if audit.set_id else sets
    return list(sets.exclude(audited_at__range=until_now(audit.started_at)))


def waits_for_operator(audit: models.Audit) -> bool:
    """Return whether every set that the audit has yet to read needs the operator."""
    return bool(unread := unread_sets(audit)) and all(map(cartridges_to_bring, unread))
