"""Exports and imports cartridges through a library's mail slots."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from preservation.catalogue.models import Cartridge, OperatorRequest, RequestState, Site
from preservation.errors import Rejected, WrongUsage
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.libraries import library_at, take_inventory
from preservation.storage.drives import mount_reports
from preservation.storage.drives.grants import Grant
from preservation.storage.handling.shelves import note_returned, shelf_named, shelve
from preservation.storage.operator_requests import Action, CartridgeOut, ask_again, ask_and_wait
from preservation.tape.devices import Changer
from preservation.tape.errors import Inaccessible, LibraryOffline, NoFreeSlot


@dataclass(frozen=True)
class Exported:
    """The cartridges that have left a library, and those that could not."""

    exported: list[str]
    shelf: str
    to_collect: list[str]  # they still lie in the mail slots
    left: list[str]
    unfinished: list[str]


@dataclass(frozen=True)
class RefusedImport:
    """A cartridge that was left in its mail slot."""

    barcode: str
    reason: str


@dataclass(frozen=True)
class Imported:
    """The cartridges that a library has taken in, and those that it has not."""

    returned: list[str]
    new: list[str]
    refused: list[RefusedImport]
    unfinished: list[str]


def require_mail_slots(site: Site) -> None:
    if not (backend := backend_of(site)).has_robot:
        raise Rejected(
            f"The site {site} has a {backend.title.lower()}, and no mail slot. "
            "`strongroom cartridge add` registers a cartridge, "
            "and `strongroom cartridge shelve` says where it is."
        )


def export_order(cartridges: Sequence[Cartridge], shelf: str) -> dict[str, Any]:
    """Check that the cartridges can be exported, and return the keyword arguments of the job."""
    if len(sites := {cartridge.site for cartridge in cartridges}) != 1:
        raise WrongUsage("Name at least one cartridge, and those of only one site at a time.")
    require_mail_slots(site := sites.pop())
    return {"site": site.name, "barcodes": [*map(str, cartridges)], "shelf": shelf_named(shelf)}


def export_through_slots(
    run: Run, site: Site, cartridges: Sequence[Cartridge], shelf: str, *, wait: bool
) -> Exported:
    """Export as many cartridges as fit. With `wait`, go on as the operator makes room."""
    exported, unfinished = [], []
    with library_at(site) as changer:
        try:
            for cartridge in cartridges:
                run.step(f"Exporting {cartridge}")
                _export(run, site, changer, cartridge, shelf, wait)
                exported.append(cartridge.barcode)
        except NoFreeSlot:
            unfinished.append(f"The mail slots at {site} are full. Empty them, and export again.")
        except (CartridgeOut, Inaccessible) as refusal:
            unfinished.append(str(refusal))
        lying = changer.in_mail_slots()
    to_collect = [barcode for barcode in exported if barcode in lying]
    left = [each.barcode for each in cartridges if each.barcode not in exported]
    return Exported(exported, shelf, to_collect, left, unfinished)


def import_from_slots(run: Run, site: Site) -> Imported:
    """Take in what lies in the mail slots.

    Another site's cartridge is refused, unless it is a blank that is shelved or missing there.
    """
    taken, refused, unfinished = [], [], []
    known = set(site.cartridges.values_list("barcode", flat=True))
    with library_at(site) as changer:
        for barcode in changer.in_mail_slots():
            run.step(f"Importing {barcode}")
            theirs = Cartridge.objects.exclude(site=site).filter(barcode=barcode).first()
            if theirs and (theirs.files or not (theirs.shelf or theirs.missing)):
                refused.append(RefusedImport(barcode, f"It belongs to {theirs.site}."))
                continue
            try:
                changer.take_in(barcode)
            except NoFreeSlot:
                unfinished.append(f"The library at {site} has no free slot for {barcode}.")
            except Inaccessible as obstacle:
                unfinished.append(str(obstacle))
            else:
                taken.append(barcode)
        back = note_returned(site, changer.inventory())
    take_inventory(site)
    new = [barcode for barcode in taken if barcode not in known]
    return Imported(sorted(back | known.intersection(taken)), new, refused, unfinished)


def _export(
    run: Run, site: Site, changer: Changer, cartridge: Cartridge, shelf: str, wait: bool
) -> None:
    if _put_out(run, site, changer, cartridge, shelf):
        return
    if not (lying := changer.in_mail_slots()):
        raise Rejected(
            f"The library at {site} has no mail slot to use. Take {cartridge} out by hand, "
            "and run `strongroom cartridge shelve`."
        )
    if not wait:
        raise NoFreeSlot("mail slot")

    def has_gone_out(request: OperatorRequest) -> bool:
        with suppress(LibraryOffline):  # as it may be while the mail slot stands open
            if _put_out(run, site, changer, cartridge, shelf):
                return True
        if request.state == RequestState.CONFIRMED:
            ask_again(request, "There is still no room.")
        return False

    places = dict(site.cartridges.filter(barcode__in=lying).values_list("barcode", "shelf"))
    named = ", ".join(
        f"{code} (for {places[code]})" if places.get(code) else code for code in lying
    )
    text = f"Take {named} from the mail slots at {site}, so that {cartridge} can come out."
    ask_and_wait(run, Action.COLLECT, {cartridge: text}, has_gone_out)


def _put_out(run: Run, site: Site, changer: Changer, cartridge: Cartridge, shelf: str) -> bool:
    """Move the cartridge to a mail slot once no job uses it. Return False if there is no room."""
    barcode, grant = cartridge.barcode, Grant(run, site, changer)
    try:
        for drive in grant.wait_for_these(barcode) & {*grant.drives_with([barcode])}:
            mount_reports.unload(site, changer, drive)
        cartridge.refresh_from_db()
        if barcode in changer.inventory():
            changer.put_out(barcode)  # killed now, it lies in the mail slot, which is not lost
        elif not cartridge.shelf and barcode not in changer.in_mail_slots():
            raise Rejected(
                f"{barcode} is not in the library at {site}. If you know where it is, say so "
                "with `strongroom cartridge shelve`."
            )
        shelve([cartridge], shelf)
    except NoFreeSlot:
        return False
    finally:
        grant.release()
    return True
