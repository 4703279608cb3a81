"""Asks the operator for cartridges that are due for audit. No job waits for these requests."""

from collections.abc import Collection
from datetime import timedelta

from django.db.models import QuerySet

from preservation.catalogue import times
from preservation.catalogue.models import Cartridge, OperatorRequest, RequestState, Site
from preservation.storage.backends import backend_of
from preservation.storage.backends.libraries import library_at
from preservation.storage.handling.fetch_from_shelf import request_text, take_in_if_arrived
from preservation.storage.operator_requests import answering

PAUSE_AFTER_DECLINE = timedelta(days=30)


def reminders_at(site: Site) -> QuerySet[OperatorRequest]:
    return answering.pending().filter(job=None, cartridge__site=site)


def set_reminders(site: Site, cartridges: Collection[Cartridge]) -> None:
    """Open a reminder for each of the cartridges, and close the site's other reminders."""
    asked = {reminder.cartridge_id: reminder for reminder in reminders_at(site)}
    declined = OperatorRequest.objects.filter(
        times.recent("closed_at", PAUSE_AFTER_DECLINE), job=None, state=RequestState.DECLINED
    )
    lately_declined = set(declined.values_list("cartridge", flat=True))
    for cartridge in cartridges:
        if not asked.pop(cartridge.pk, None) and cartridge.pk not in lately_declined:
            cartridge.requests.create(text=_text(site, cartridge))
    for reminder in asked.values():
        if not (backend_of(site).is_loaded_by_hand and reminder.state == RequestState.CONFIRMED):
            answering.close(reminder, RequestState.LAPSED)


def take_in_awaited(site: Site) -> list[str]:
    """Take in the cartridges that were asked for. Others in the mail slots may be going out."""
    taken = []
    with library_at(site) as changer:
        for reminder in reminders_at(site).select_related("cartridge"):
            if take_in_if_arrived(site, changer, reminder):
                answering.close(reminder, RequestState.MET)
                taken.append(reminder.cartridge.barcode)
    return taken


def _text(site: Site, cartridge: Cartridge) -> str:
    if not backend_of(site).is_loaded_by_hand:
        return f"{request_text(cartridge)} It is due for audit."
    return (
        f"The set of {answering.barcode_and_shelf(cartridge)} is due for audit. Answer “done” when "
        f"someone can attend the drive at {site}."
    )
