"""Moves what is live off sparse sets, so that their cartridges can be retired and erased."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from django.db.models import Q

from preservation.catalogue.models import Cartridge, CartridgeSet, CartridgeState, Site
from preservation.errors import Rejected, WrongUsage
from preservation.jobs.run import Watcher
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.lookups import cartridges_named, site_named
from preservation.storage.ledger.stale_catalogue import require_current
from preservation.storage.retirement.occupancy import Occupancy, occupancies
from preservation.storage.upkeep.repair import repair_sites
from preservation.storage.upkeep.site_job import FlushResult


@dataclass(frozen=True)
class RepackResult(FlushResult):
    """What a repack wrote, the sets that it chose, and the barcodes that it retired."""

    sets: Sequence[Mapping[str, object]]  # each from `Occupancy.summary`
    retired: list[str]


def repack_sets(
    *,
    site: str | None = None,
    cartridges: Collection[str] = (),
    below: float = 0.5,
    watcher: Watcher | None = None,
) -> RepackResult:
    """Empty and retire the sets that `sparse_sets` returns. Nothing is erased."""
    require_current("Repacking")
    choose = partial(sparse_sets, site=site, cartridges=cartridges, below=below)
    found = choose()
    outcome = _empty(found, watcher)
    # Moving data off a vertical cartridge leaves its old parity dead.
    if not (cartridges or outcome.unfinished) and (more := [o for o in choose() if o.alone]):
        later = _empty(more, watcher)
        outcome = replace(
            later,
            mounts=outcome.mounts + later.mounts,
            syncs=outcome.syncs + later.syncs,
            preserved=outcome.preserved + later.preserved,
        )
        found += more
    retired = Cartridge.objects.filter(state=CartridgeState.RETIRED).filter(
        Q(set__in=[each.set for each in found if not (each.alone or each.obstacle)])
        | Q(pk__in=[each.alone.pk for each in found if each.alone])
    )
    sets, barcodes = [each.summary() for each in found], [each.barcode for each in retired]
    return RepackResult(**vars(outcome), sets=sets, retired=barcodes)


def _empty(found: list[Occupancy], watcher: Watcher | None) -> FlushResult:
    chosen = [each for each in found if not each.obstacle]
    sets = CartridgeSet.objects.filter(pk__in=[each.set.pk for each in chosen if not each.alone])
    sets.update(repacking=True)
    alone = Cartridge.objects.filter(pk__in=[each.alone.pk for each in chosen if each.alone])
    alone.filter(leaving="").update(leaving=CartridgeState.RETIRED)
    sites = Site.objects.filter(pk__in={each.set.target.site_id for each in chosen})
    outcome = repair_sites(sites, watcher)
    for each in chosen:
        (each.alone or each.set).refresh_from_db()
    left = [
        f"{', '.join(s.barcodes)} cannot be retired: {s.obstacle or 'they are not yet empty'}."
        for s in found
        if s.obstacle or (not outcome.unfinished and s.begun)
    ]
    return replace(outcome, unfinished=outcome.unfinished + left)


def sparse_sets(
    *, site: str | None = None, cartridges: Collection[str] = (), below: float = 0.5
) -> list[Occupancy]:
    """Return the named cartridges' sets, or else those less live than `below` or half repacked.

    Each cartridge of a vertical set is returned by itself.
    """
    if not 0 < below <= 1:
        raise WrongUsage(f"The live share must be above 0 and at most 1, like 0.5, not {below}.")
    sets = CartridgeSet.objects.filter(cartridges__state__in=IN_USE).distinct()
    sets = sets.select_related("target__site", "family__policy")
    if site is not None:
        sets = sets.filter(target__site=site_named(site))
    if not cartridges:
        return [o for each in sets for o in occupancies(each) if o.begun or o.share < below]
    named = cartridges_named(cartridges)
    for cartridge in named:
        if site not in (None, cartridge.site.name):
            raise WrongUsage(f"{cartridge} is at {cartridge.site}, not at {site}.")
        if cartridge.set_id is None:
            raise Rejected(f"{cartridge} holds nothing of this archive's to repack.")
    sets = sets.filter(pk__in=[cartridge.set_id for cartridge in named])
    return [o for each in sets for o in occupancies(each) if o.alone in (None, *named)]
