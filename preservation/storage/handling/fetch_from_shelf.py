"""Asks the operator to bring cartridges back to their library, and takes them in.

A *reminder* is a request that no job waits for. It asks for a cartridge that is due for audit.
"""

from collections.abc import Collection
from contextlib import closing, suppress
from datetime import timedelta
from functools import partial

from django.db.models import QuerySet

from preservation.catalogue import times
from preservation.catalogue.models import Cartridge, OperatorRequest, RequestState, Site
from preservation.jobs.run import Run
from preservation.storage import operator_requests
from preservation.storage.backends import backend_of
from preservation.storage.backends.libraries import library_at
from preservation.storage.handling.shelves import note_returned
from preservation.storage.operator_requests import Action, ask_again, ask_and_wait
from preservation.tape.devices import Changer
from preservation.tape.errors import CartridgeMissing, Inaccessible, LibraryOffline, NoFreeSlot

PAUSE_AFTER_DECLINE = timedelta(days=30)


def bring_in(run: Run, site: Site, changer: Changer, barcodes: Collection[str]) -> None:
    """Ask for all the cartridges that are out, and wait for them. The caller holds no drive."""
    texts = {}
    for cartridge in site.cartridges.filter(barcode__in=barcodes):
        with suppress(NoFreeSlot, Inaccessible):
            if _arrived(site, changer, cartridge.barcode):
                continue
        texts[cartridge] = request_text(cartridge)
    if texts:
        ask_and_wait(run, Action.BRING, texts, partial(take_in_if_arrived, site, changer))


def request_text(cartridge: Cartridge) -> str:
    wanted = operator_requests.barcode_and_shelf(cartridge)
    return f"Put {wanted} in the mail slot at {cartridge.site}."


def take_in_if_arrived(site: Site, changer: Changer, request: OperatorRequest) -> bool:
    """Take the cartridge in and return True, or else tell the operator what is in the way."""
    why = "It was not found in a mail slot or a slot."
    try:
        with closing(changer):
            if _arrived(site, changer, request.cartridge.barcode):
                return True
    except NoFreeSlot:
        ask_again(request, "The library has no free slot. Export another cartridge first.")
        return False
    except Inaccessible as obstacle:
        why = str(obstacle)
    except LibraryOffline as cause:  # as it is while someone has its door open
        why = f"The library could not be asked: {cause}."
    if request.state == RequestState.CONFIRMED:
        ask_again(request, why)
    return False


def _arrived(site: Site, changer: Changer, barcode: str) -> bool:
    if barcode in changer.in_mail_slots():
        with suppress(CartridgeMissing):  # another job was quicker
            changer.take_in(barcode)
    if is_in := barcode in changer.inventory():
        note_returned(site, [barcode])
    return is_in


def reminders_at(site: Site) -> QuerySet[OperatorRequest]:
    return operator_requests.pending().filter(job=None, cartridge__site=site)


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
            operator_requests.close(reminder, RequestState.LAPSED)


def take_in_awaited(site: Site) -> list[str]:
    """Take in the cartridges that were asked for. Others in the mail slots may be going out."""
    taken = []
    with library_at(site) as changer:
        for reminder in reminders_at(site).select_related("cartridge"):
            if take_in_if_arrived(site, changer, reminder):
                operator_requests.close(reminder, RequestState.MET)
                taken.append(reminder.cartridge.barcode)
    return taken


def _text(site: Site, cartridge: Cartridge) -> str:
    if not backend_of(site).is_loaded_by_hand:
        return f"{request_text(cartridge)} It is due for audit."
    return (
        f"The set of {operator_requests.barcode_and_shelf(cartridge)} is due for audit. "
        f"Answer “done” when someone can attend the drive at {site}."
    )
