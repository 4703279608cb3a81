"""Giving cartridges up for good, with what is on them, and leaving the archive no less safe."""

from collections.abc import Collection
from typing import Any

from preservation.catalogue.models import Cartridge, CartridgeState, PackageState, Site
from preservation.errors import Rejected
from preservation.jobs.run import Watcher
from preservation.storage.departures import held_by, obstacle_to_leaving
from preservation.storage.emptying import IN_USE
from preservation.storage.flushing import replicate
from preservation.storage.libraries import cartridges_named


def release(barcodes: Collection[str], watcher: Watcher | None = None) -> dict[str, Any]:
    """Copy their packages to other cartridges, and give their neighbours new parity.

    Refuses all if it must refuse one. Nothing is erased, and it can be run again.
    """
    named = cartridges_named(barcodes)
    due = [cartridge for cartridge in named if cartridge.state != CartridgeState.RELEASED]
    for cartridge in due:
        _require_releasable(cartridge)
    rows = Cartridge.objects.filter(pk__in=[cartridge.pk for cartridge in named])
    rows.filter(state__in=IN_USE).update(leaving=CartridgeState.RELEASED)
    sites = Site.objects.filter(pk__in={cartridge.site_id for cartridge in due})
    outcome = replicate(sites, repairs_only=True, watcher=watcher)
    released = rows.filter(state=CartridgeState.RELEASED)
    left = [f"{each} is still needed." for each in rows.exclude(pk__in=released)]
    return outcome | {
        "released": [cartridge.barcode for cartridge in released],
        "unfinished": outcome["unfinished"] + left,
    }


def _require_releasable(cartridge: Cartridge) -> None:
    instead = f"`strongroom repack {cartridge}` empties it, so that it can be erased."
    if cartridge.state not in IN_USE or cartridge.set is None:
        raise Rejected(f"{cartridge} is not in use, so there is nothing to release it from.")
    if not cartridge.set.formation and cartridge.set.target.parity:
        raise Rejected(
            f"{cartridge} is part of a {cartridge.set.layout} set, and cannot be read alone. "
            f"{instead}"
        )
    if obstacle := obstacle_to_leaving(cartridge):
        raise Rejected(f"{cartridge} cannot be released: {obstacle}.")
    if copy := held_by(cartridge).filter(version__package__state=PackageState.DELETED).first():
        raise Rejected(
            f"{cartridge} still has the bytes of the deleted package {copy.version.package_id}, "
            f"which must not leave. {instead}"
        )
