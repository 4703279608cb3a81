"""What stands in the way of rebuilding damaged copies. Whatever promises a rebuild asks here."""

from collections.abc import Collection, Iterator

from django.db.models import F, QuerySet

from preservation.catalogue.models import (
    Cartridge,
    CartridgeState,
    Copy,
    CopyState,
    Family,
    Finding,
    Job,
    JobState,
    Site,
    Target,
)
from preservation.storage.backends.virtual import how_to_add_blanks
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.ledger.damage import copies_on
from preservation.storage.ledger.generations import written_at
from preservation.storage.ledger.stale_catalogue import is_stale
from preservation.storage.reading.survey import returned_to
from preservation.storage.replication.replicate import repairs
from preservation.storage.retirement import draining
from preservation.storage.retirement.emptying import can_go_on
from preservation.storage.writing.vertical import protection
from preservation.storage.writing.vertical.sets import LAYOUT


def rebuild_obstacles(copies: QuerySet[Copy]) -> str:
    """Return sentences that say why those of the copies that are damaged are not being rebuilt.

    The result is empty if nothing is known to be in the way.
    """
    damaged = copies.filter(state=CopyState.DAMAGED)
    sites = Site.objects.filter(pk__in=damaged.values("container__target__site"))
    return " ".join(sentence for site in sites for sentence in _obstacles_at(site, damaged))


def rebuild_outlook(missing: Collection[Cartridge]) -> str:
    """Return sentences that say what becomes of the copies on missing cartridges."""
    copies = copies_on(missing).filter(state=CopyState.DAMAGED)
    if not copies.exists():
        return "No copy depends on them."
    return rebuild_obstacles(copies) or (
        "`strongroom serve` rebuilds what they held, and so does `strongroom flush`."
    )


def copies_at(site: Site) -> QuerySet[Copy]:
    return Copy.objects.filter(container__target__site=site)


def _obstacles_at(site: Site, damaged: QuerySet[Copy]) -> Iterator[str]:
    if site.offline_since:
        yield f"Nothing can be rebuilt at {site} while it is offline."
        return
    blanks, add = blanks_at(site).count(), how_to_add_blanks(site)
    here = damaged.filter(container__target__site=site)
    if (needed := _blanks_needed(site, here)) > blanks:
        yield (
            f"The rebuild at {site} waits for blank cartridges: it needs at least {needed}, and "
            f"the site has {blanks}. Add {needed - blanks} or more {add}."
        )
    elif not blanks and here.filter(container__layout=LAYOUT).exists():
        yield f"The site {site} has no blank cartridges, which a rebuild may need. Add some {add}."
    elif _last_write_failed(site):
        yield f"The last attempt to write at {site} failed. `strongroom flush` says why."


def _blanks_needed(site: Site, damaged: QuerySet[Copy]) -> int:
    """Count the vacant positions in the sets that the copies would be written across."""
    across = damaged.exclude(container__layout=LAYOUT).filter(
        container__target__policies__families=F("container__family")
    )
    fit = Cartridge.objects.filter(
        written_at(site),
        state=CartridgeState.OPEN,
        missing=False,
        suspect=False,
        set__is_open=True,
        set__formation="",
    )
    pairs = across.order_by().values_list("container__family", "container__target").distinct()
    return sum(
        Target.objects.get(pk=target).scheme.width
        - fit.filter(set__family=family, set__target=target).count()
        for family, target in pairs
    )


def _last_write_failed(site: Site) -> bool:
    ended = Job.objects.filter(
        kind="replicate", site=site, state__in=(JobState.DONE, JobState.FAILED)
    )
    return ended.values_list("state", flat=True).first() == JobState.FAILED


def needs_repair(site: Site) -> bool:
    """Is a copy damaged, due to move, due its parity, or asked for by a policy that has changed?"""
    if Finding.objects.filter(cartridge__site=site, repaired_at=None, copies=None).exists():
        return True
    if is_emptying(site) or protection.is_due(site) or returned_to(site).exists():
        return True
    return any(
        repairs(family, target).exists()
        for target in site.targets.all()
        for family in Family.objects.filter(policy__targets=target)
    )


def is_emptying(site: Site) -> bool:
    return (can_go_on(site) or draining.can_go_on(site)) and not is_stale()
