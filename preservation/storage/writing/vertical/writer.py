"""The vertical layout's `LayoutWriter`, which also decides when a group closes.

All that it needs is in the catalogue, so any later job goes on from a kill.
"""

from datetime import datetime
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from preservation.catalogue import models, times
from preservation.config.current import options
from preservation.jobs.run import Run
from preservation.layouts import grouping
from preservation.parity.scheme import Scheme
from preservation.storage.ledger.placement import copies_in_strips
from preservation.storage.reading.read_back import read_back
from preservation.storage.writing.flush_thresholds import is_spool_crowded
from preservation.storage.writing.layout_writer import LayoutWriter
from preservation.storage.writing.sets import NoBlankCartridge
from preservation.storage.writing.vertical import gathered_parity, regions, renew_parity, write_data
from preservation.storage.writing.vertical.close_groups import close_groups
from preservation.storage.writing.vertical.sets import as_protection_set, close_finished_sets


class VerticalWriter(LayoutWriter):
    """Writes each container whole on one cartridge, and a group's parity when the group closes."""

    containers = staticmethod(write_data.split_across_slice)
    write = staticmethod(write_data.write)
    write_histories = staticmethod(write_data.write_histories)
    curable_copies = staticmethod(renew_parity.curable_copies)
    clear_spool = staticmethod(gathered_parity.clear_spool)
    forget = staticmethod(gathered_parity.forget)

    def scheme(self, target: models.Target) -> Scheme:
        return Scheme(1, 0)

    def is_pending(self, site: models.Site) -> bool:
        return models.ProtectionGroup.objects.filter(target__site=site).exists() or self.is_due(
            site
        )

    def is_due(self, site: models.Site) -> bool:
        return (
            _closed_groups(site).exists()
            or bool(_due_groups(site))
            or regions.unplaced_strips(site).exists()
            or renew_parity.groups_to_renew(site).exists()
        )

    def is_due_anywhere(self) -> bool:
        awaiting = models.Copy.objects.filter(state=models.CopyState.AWAITING)
        may_be_due = models.ProtectionGroup.objects.exists() or awaiting.exists()
        return may_be_due and any(map(self.is_due, models.Site.objects.all()))

    def due_by(self, site: models.Site) -> datetime | None:
        opened = regions.open_groups(site).values_list("opened_at", flat=True)
        return max((at + options().tape.group_age for at in opened), default=None)

    def resume(self, run: Run, site: models.Site) -> None:
        with transaction.atomic():
            run.confirm()
            regions.open_groups(site).filter(renewal=True).delete()  # they are chosen afresh
            regions.place_new_strips(site)
        _read_back(run, site)

    def close_full_groups(self, run: Run, site: models.Site) -> None:
        _finish(run, site, [group for group in regions.open_groups(site) if _is_complete(group)])

    def catch_up(self, run: Run, site: models.Site, *, close_all: bool, renewed: set[UUID]) -> bool:
        due = list(regions.open_groups(site)) if close_all else _due_groups(site)
        _finish(run, site, due)
        if stale := list(renew_parity.groups_to_renew(site).exclude(pk__in=renewed)):
            renewed.update(group.pk for group in stale)
            renew_parity.open_renewals(site, stale)
            _finish(run, site, list(regions.open_groups(site).filter(renewal=True)))
        close_finished_sets(site)
        return bool(due or stale)


def _due_groups(site: models.Site) -> list[models.ProtectionGroup]:
    if not (groups := list(regions.open_groups(site))) or is_spool_crowded():
        return groups
    with_deleted = {*gathered_parity.holding_deleted(site)}
    return [
        group
        for group in groups
        if not times.is_recent(group.opened_at, options().tape.group_age)
        or group in with_deleted
        or _is_complete(group)
        or _is_urgent(group)
    ]


def _is_complete(group: models.ProtectionGroup) -> bool:
    seen, width = regions.as_open_group(group), group.target.data
    if group.set is None:
        return grouping.is_full(seen, width)
    writable = group.set.cartridges.filter(state=models.CartridgeState.OPEN, position__lt=width)
    its_set = as_protection_set(group.set)
    return grouping.is_complete(seen, width, its_set, writable.values_list("pk", flat=True))


def _is_urgent(group: models.ProtectionGroup) -> bool:
    """Return whether the group holds a repair, or is on a failing or leaving cartridge."""
    if group.regions.filter(Q(cartridge__suspect=True) | ~Q(cartridge__leaving="")).exists():
        return True
    earlier = models.Copy.objects.filter(
        version=OuterRef("version"), container__target=group.target
    )
    return (
        copies_in_strips(models.Strip.objects.filter(region__group=group))
        .filter(Q(version__preserved_at__isnull=False) | Exists(earlier.exclude(pk=OuterRef("pk"))))
        .exists()
    )


def _closed_groups(site: models.Site) -> QuerySet[models.ProtectionGroup]:
    return models.ProtectionGroup.objects.filter(target__site=site, covering__isnull=False)


def _finish(run: Run, site: models.Site, groups: list[models.ProtectionGroup]) -> None:
    try:
        close_groups(run, groups)
    except NoBlankCartridge:
        _read_back(run, site)
        raise
    finally:
        gathered_parity.clear_spool(site)
    _read_back(run, site)


def _read_back(run: Run, site: models.Site) -> None:
    """Verify the closed groups. A group's containers go together, so its rows are read once."""
    if not (closed := list(_closed_groups(site).values_list("covering", flat=True))):
        return
    covered = models.Container.objects.filter(pieces__group__in=closed)
    copies = models.Copy.objects.filter(
        container__in=covered, state__in=(models.CopyState.WRITTEN, *models.IN_SERVICE)
    )
    read_back(run, site, copies)
    _closed_groups(site).filter(covering__in=closed).delete()
