"""Asks the operator to bring cartridges back to their library, and takes them in."""

from collections.abc import Collection
from contextlib import closing, suppress
from functools import partial

from preservation.catalogue.models import Cartridge, OperatorRequest, RequestState, Site
from preservation.jobs.run import Run
from preservation.storage.handling.shelves import note_returned
from preservation.storage.operator_requests.answering import ask_again, barcode_and_shelf
from preservation.storage.operator_requests.waiting import Action, ask_and_wait
from preservation.tape.devices import Changer
from preservation.tape.errors import CartridgeMissing, Inaccessible, LibraryOffline, NoFreeSlot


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
    return f"Put {barcode_and_shelf(cartridge)} in the mail slot at {cartridge.site}."


def take_in_if_arrived(site: Site, changer: Changer, request: OperatorRequest) -> bool:
    """Take the cartridge in and return True, or else tell the operator what is in the way."""
    try:
        with closing(changer):
            if _arrived(site, changer, request.cartridge.barcode):
                return True
    except NoFreeSlot:
        ask_again(request, "The library has no free slot. Export another cartridge first.")
    except Inaccessible as obstacle:
        if request.state == RequestState.CONFIRMED:
            ask_again(request, str(obstacle))
    except LibraryOffline as cause:  # as it is while someone has its door open
        if request.state == RequestState.CONFIRMED:
            ask_again(request, f"The library could not be asked: {cause}.")
    else:
        if request.state == RequestState.CONFIRMED:
            ask_again(request, "It was not found in a mail slot or a slot.")
    return False


def _arrived(site: Site, changer: Changer, barcode: str) -> bool:
    if barcode in changer.in_mail_slots():
        with suppress(CartridgeMissing):  # another job was quicker
            changer.take_in(barcode)
    if is_in := barcode in changer.inventory():
        note_returned(site, [barcode])
    return is_in
