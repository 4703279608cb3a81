"""Moving what is live off sparse sets, so that their cartridges can be retired and erased."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet, Sum

from preservation.catalogue.models import (
    Cartridge,
    CartridgeSet,
    CartridgeState,
    Copy,
    PackageState,
    Site,
)
from preservation.errors import Rejected, WrongUsage
from preservation.jobs.run import Watcher
from preservation.storage.emptying import IN_USE, copies_in, live_copies_in
from preservation.storage.flushing import replicate
from preservation.storage.libraries import cartridges_named, site_named


@dataclass(frozen=True)
class Occupancy:
    """A set, with the bytes of all the packages ever written to it and of those still wanted."""

    set: CartridgeSet
    barcodes: list[str]
    written: int
    live: int
    obstacle: str  # why it cannot be repacked

    @property
    def share(self) -> float:
        if self.written:
            return self.live / self.written
        # It holds only histories, which are wanted for as long as the policy names its target.
        return float(self.set.target in self.set.family.policy.targets.all())

    def summary(self) -> dict[str, Any]:
        return {
            "site": self.set.target.site.name,
            "family": self.set.family.name,
            "cartridges": self.barcodes,
            "bytes": self.written,
            "live_bytes": self.live,
            "live_share": self.share,
            "obstacle": self.obstacle,
        }


def repack(
    *,
    site: str | None = None,
    cartridges: Collection[str] = (),
    below: float = 0.5,
    watcher: Watcher | None = None,
) -> dict[str, Any]:
    """Empty and retire the sets that `sparse_sets` gives. Nothing is erased."""
    found = sparse_sets(site=site, cartridges=cartridges, below=below)
    chosen = CartridgeSet.objects.filter(pk__in=[s.set.pk for s in found if not s.obstacle])
    chosen.update(repacking=True)
    sites = Site.objects.filter(targets__sets__in=chosen).distinct()
    outcome = replicate(sites, repairs_only=True, watcher=watcher)
    left = [
        f"{', '.join(s.barcodes)} cannot be retired: {s.obstacle or 'they are not yet empty'}."
        for s in found
        if s.obstacle or (not outcome["unfinished"] and chosen.get(pk=s.set.pk).repacking)
    ]
    retired = Cartridge.objects.filter(set__in=chosen, state=CartridgeState.RETIRED)
    return outcome | {
        "sets": [each.summary() for each in found],
        "retired": list(retired.values_list("barcode", flat=True)),
        "unfinished": outcome["unfinished"] + left,
    }


def sparse_sets(
    *, site: str | None = None, cartridges: Collection[str] = (), below: float = 0.5
) -> list[Occupancy]:
    """The sets of the named cartridges; or else those under `below`, and any left half done."""
    if not 0 < below <= 1:
        raise WrongUsage(f"The live share must be above 0 and at most 1, like 0.5, not {below}.")
    sets = CartridgeSet.objects.filter(cartridges__state__in=IN_USE).distinct()
    sets = sets.select_related("target__site", "family__policy")
    if site is not None:
        sets = sets.filter(target__site=site_named(site))
    if not cartridges:
        return [o for o in map(_occupancy, sets) if o.set.repacking or o.share < below]
    named = cartridges_named(cartridges)
    for cartridge in named:
        if site not in (None, cartridge.site.name):
            raise WrongUsage(f"{cartridge} is at {cartridge.site}, not at {site}.")
        if cartridge.set_id is None:
            raise Rejected(f"{cartridge} holds nothing of this archive's to repack.")
    return [_occupancy(each) for each in sets.filter(pk__in=[c.set_id for c in named])]


def _occupancy(cartridge_set: CartridgeSet) -> Occupancy:
    live, members = live_copies_in(cartridge_set), cartridge_set.cartridges
    obstacle = ""
    if ahead := members.filter(state=CartridgeState.AHEAD).first():
        obstacle = f"{ahead} holds data that the catalogue does not know"
    elif lost := live.filter(version__package__state=PackageState.LOST).first():
        obstacle = f"the lost package {lost.version.package_id} may yet be read from them"
    barcodes = list(members.filter(state__in=IN_USE).values_list("barcode", flat=True))
    written = _size(copies_in(cartridge_set))
    return Occupancy(cartridge_set, barcodes, written, _size(live), obstacle)


def _size(copies: QuerySet[Copy]) -> int:
    return int(copies.aggregate(size=Sum("version__size"))["size"] or 0)
