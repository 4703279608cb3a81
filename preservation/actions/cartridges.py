"""Actions on cartridges: emptying and erasing them, and moving them between library and shelf."""

from collections.abc import Collection, Sequence
from functools import partial

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, StartedJob, action
from preservation.catalogue.models import Cartridge, CartridgeSet, Site
from preservation.errors import Rejected
from preservation.jobs.control import ask_for
from preservation.storage.backends import inventory
from preservation.storage.handling import shelves
from preservation.storage.ledger.barcode_ranges import known_barcodes
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.lookups import cartridges_named
from preservation.storage.ledger.purchase_batches import checked_optional_name
from preservation.storage.ledger.stale_catalogue import require_current
from preservation.storage.operations.mail_slots import (
    Exported,
    Imported,
    export_order,
    require_mail_slots,
)
from preservation.storage.operations.release import ReleaseResult, drain_and_release, releasable
from preservation.storage.operations.repack import RepackResult
from preservation.storage.operations.tasks import EXPORT, IMPORT, RELEASE, REPACK
from preservation.storage.retirement.erasing import ERASE, Erased, erasable


@action(Ability.OPERATE)
def repack_set(caller: Caller, cartridge_set: CartridgeSet) -> StartedJob[RepackResult]:
    """Move what is live off one set, and retire its cartridges."""
    return caller.start(REPACK, RepackResult, cartridges=repackable(cartridge_set))


def repackable(cartridge_set: CartridgeSet) -> list[str]:
    """Return the barcodes that name a set's repack. Raises if it cannot be repacked."""
    require_current("Repacking")
    if not (members := [*map(str, cartridge_set.cartridges.filter(state__in=IN_USE))]):
        raise Rejected("No cartridge of this set is in use, so there is nothing to repack.")
    return members if cartridge_set.formation else members[:1]


@action(Ability.OPERATE)
def release_cartridges(caller: Caller, barcodes: Collection[str]) -> StartedJob[ReleaseResult]:
    """Make the archive do without cartridges, so that they can leave with their data."""
    barcodes = known_barcodes(barcodes)  # now, so that the job does just what was confirmed
    if due := ", ".join(map(str, releasable(barcodes))):
        warning = f"{due} will stop being part of the archive. Nothing is erased."
        caller.confirm(due, warning, at_prompt="release")
    elif not caller.waits:  # a command succeeds, so that a script can be run again
        raise Rejected(f"{', '.join(barcodes)} is already released.")
    queue = partial(ask_for, RELEASE, caller.user, barcodes=[*barcodes])
    return caller.run_or_queue(ReleaseResult, partial(drain_and_release, barcodes), queue)


@action(Ability.OPERATE)
def erase_cartridges(
    caller: Caller, barcodes: Collection[str], long: bool = False
) -> StartedJob[Erased]:
    """Make cartridges blank that no package needs. `long` overwrites each whole tape."""
    # A command goes on to look in the library, where a missing cartridge may be back.
    check = erasable if caller.waits else require_erasable
    if due := [cartridge.barcode for cartridge in check(barcodes, long=long)]:
        named = ", ".join(due)
        caller.confirm(named, f"Everything on {named} will be gone for good.", at_prompt="erase")
    elif not caller.waits:  # as in `release_cartridges`
        raise Rejected(f"{', '.join(barcodes)} is already blank.")
    return caller.start(ERASE, Erased, barcodes=due, long=long)


def require_erasable(barcodes: Collection[str], *, long: bool = False) -> list[Cartridge]:
    """Return what `erasable` does, but also refuse a cartridge that is missing."""
    due = erasable(barcodes, long=long)
    if missing := next((each for each in due if each.missing), None):
        raise Rejected(
            f"{missing} is missing, so it cannot be erased. If it is back, take an inventory "
            f"at {missing.site}, or record the shelf that it is on."
        )
    return due


@action(Ability.OPERATE)
def export_cartridges(
    caller: Caller, cartridges: Sequence[Cartridge], shelf: str, *, wait: bool = True
) -> StartedJob[Exported]:
    """Send cartridges out through the mail slots. Without `wait`, stop when those are full."""
    return caller.start(EXPORT, Exported, **export_order(cartridges, shelf), wait=wait)


@action(Ability.OPERATE)
def import_cartridges(caller: Caller, site: Site, batch: str = "") -> StartedJob[Imported]:
    """Take in everything in a library's mail slots. New cartridges join `batch`."""
    require_mail_slots(site)
    return caller.start(IMPORT, Imported, site=site.name, batch=checked_optional_name(batch))


@action(Ability.OPERATE)
def register_cartridges(
    caller: Caller, site: Site, barcodes: Collection[str], batch: str = ""
) -> list[str]:
    """Register blanks for a standalone drive, and return the barcodes that were new."""
    return inventory.register(site, barcodes, batch)


@action(Ability.OPERATE)
def shelve_cartridges(caller: Caller, barcodes: Collection[str], shelf: str) -> list[Cartridge]:
    """Record where cartridges are that were taken out by hand, or have moved."""
    shelves.shelve(cartridges := cartridges_named(barcodes), shelf)
    return cartridges


@action(Ability.OPERATE)
def report_lost(caller: Caller, barcodes: Collection[str]) -> list[Cartridge]:
    """Record that cartridges cannot be found, so that what they held is rebuilt."""
    shelves.declare_lost(cartridges := cartridges_named(barcodes))
    return cartridges
