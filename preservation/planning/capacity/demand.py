"""Gathers the inputs of the capacity forecast: the archive's growth, and each site's open sets."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Min, QuerySet, Sum
from django.utils import timezone

from preservation.catalogue import models, times
from preservation.config.current import options
from preservation.errors import WrongUsage
from preservation.forecast.capacity import (
    YEAR,
    ImmediateSeries,
    SetSeries,
    VerticalSeries,
    WriteStream,
)
from preservation.layouts import grouping
from preservation.layouts.choices import DEFERRING_PARITY, layout_for
from preservation.layouts.grouping import Formation
from preservation.storage.replication.replicate import lacking_versions
from preservation.storage.writing.vertical.regions import region_rows
from preservation.storage.writing.vertical.sets import as_protection_set, spares
from preservation.tape.virtual.cartridge import early_warning

_WRITABLE = {"state": models.CartridgeState.OPEN, "missing": False, "suspect": False}

ANY_SIZE = range(2**63 - 1)  # of a package

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Growth:
    """The whole archive's rate of growth. Families share it as they share the bytes of `sample`."""

    days: float  # of the record
    observed: float  # bytes a day
    rate: float  # the one that is forecast
    sample: QuerySet[models.Version]
    sample_bytes: int

    def rate_of(self, family: models.Family, sizes: range) -> float:
        if not self.sample_bytes:  # nothing was ever deposited, so suppose large packages
            families = models.Family.objects.all()
            first = families.filter(name=models.Family.DEFAULT).first() or families.first()
            return self.rate if family == first and ANY_SIZE[-1] in sizes else 0
        own = bytes_of(self.sample.filter(package__family=family), sizes)
        return self.rate * own / self.sample_bytes


def growth_over(window: int, rate: float | None = None) -> Growth:
    """Return the growth of the last `window` days, or since the first deposit.

    Deleted packages count, since they took tape too.
    """
    if not 1 <= window <= 100 * YEAR:
        raise WrongUsage(f"Growth is measured over 1 to {100 * YEAR:,} days, not {window:,}.")
    now, versions = timezone.now(), models.Version.objects.all()
    first = versions.aggregate(first=Min("created_at"))["first"] or now
    days = min(max((now - first) / _DAY, 1), window)
    recent = versions.filter(times.recent("created_at", window * _DAY))
    added = bytes_of(recent)
    observed = added / days
    sample, sample_bytes = (recent, added) if added else (versions, bytes_of(versions))
    return Growth(days, observed, observed if rate is None else rate, sample, sample_bytes)


def bytes_of(versions: QuerySet[models.Version], sizes: range = ANY_SIZE) -> int:
    chosen = versions.filter(size__gte=sizes.start, size__lt=sizes.stop)
    return int(chosen.aggregate(bytes=Sum("size", default=0))["bytes"])


def series_at(site: models.Site, growth: Growth) -> Iterator[SetSeries]:
    for target in site.targets.all():
        fullness = _fullness(target)
        shared: dict[Formation, list[WriteStream]] = defaultdict(list)
        for family in models.Family.objects.filter(policy__targets=target):
            for sizes in _size_classes(target):
                rate = growth.rate_of(family, sizes)
                waiting = bytes_of(lacking_versions(family, target), sizes)
                if layout_for(target.layout, target.threshold, sizes.start) not in DEFERRING_PARITY:
                    yield _striped_series(family, target, rate, waiting)
                    continue
                formation = _formation(target, growth.rate_of(family, ANY_SIZE))
                in_slice = family.cartridges.filter(set__target=target, set__formation=formation)
                room = sum(_free_bytes(in_slice.filter(**_WRITABLE)))
                if formation == Formation.SINGLE_FAMILY:
                    vacant, width = _vacant(target, formation, family), target.slice_width
                    stream = WriteStream(rate, width, room, waiting, unopened=(vacant or 0) % width)
                    rooms = _free_for_parity(target, formation, family)
                    yield VerticalSeries(target.scheme, [stream], vacant, fullness, *rooms)
                else:
                    shared[formation].append(WriteStream(rate, 1, room, waiting))
        for formation, streams in shared.items():
            kind = VerticalSeries if formation.has_sets else ImmediateSeries
            vacant, rooms = _vacant(target, formation), _free_for_parity(target, formation)
            yield kind(target.scheme, streams, vacant, fullness, *rooms)


def _size_classes(target: models.Target) -> list[range]:
    """Return the ranges of package sizes that go to different sets. The auto layout has two."""
    return [part for part in (ANY_SIZE[: target.threshold], ANY_SIZE[target.threshold :]) if part]


def _striped_series(
    family: models.Family, target: models.Target, rate: float, waiting: int
) -> SetSeries:
    """Return a family's series of striped sets. Such a set ends with its fullest cartridge."""
    members = target.site.cartridges.filter(
        set__family=family, set__target=target, set__formation="", **_WRITABLE
    )
    sets = set(members.values_list("set", flat=True))
    room = target.data * sum(min(_free_bytes(members.filter(set=each))) for each in sets)
    return SetSeries(target.scheme, [WriteStream(rate, target.data, room, waiting)])


def _fullness(target: models.Target) -> float:
    """Return how full the target's vertical groups are, or 1 until there is data to fill one."""
    cartridges = models.Cartridge.objects.filter(set__target=target).exclude(set__formation="")
    strips = models.Strip.objects.filter(
        cartridge__in=cartridges.filter(position__lt=target.data), group__parity__gt=0
    )
    data = strips.aggregate(size=Sum("length", default=0))["size"]
    # All that they hold: parity that met the end of a tape is written again on the next.
    parity = cartridges.filter(position__gte=target.data).aggregate(size=Sum("used"))["size"]
    block_size = options().tape.block_size
    if not parity or data < target.data * region_rows(target.site, block_size) * block_size:
        return 1
    return min(1, float(data * target.parity / (parity * target.data)))


def _formation(target: models.Target, rate: float) -> Formation:
    tape = options().tape
    named = Formation(target.formation)
    return grouping.formation_for(named, rate, busy=tape.busy_rate, slow=tape.slow_rate)


def _free_for_parity(
    target: models.Target, formation: Formation, owner: models.Family | None = None
) -> tuple[int, int]:
    """Return the bytes free at each parity position: in the open set, and on the spares."""
    sets = target.sets.filter(formation=formation, family=owner, is_open=True)
    members = models.Cartridge.objects.filter(set__in=sets, position__gte=target.data, **_WRITABLE)
    on_spares = sum(_free_bytes(spares(target, formation, owner)))
    return max(_free_bytes(members), default=0), on_spares // max(1, target.parity)


def _free_bytes(cartridges: QuerySet[models.Cartridge]) -> list[int]:
    return [max(0, early_warning(each.capacity) - each.used) for each in cartridges]


def _vacant(
    target: models.Target, formation: Formation, owner: models.Family | None = None
) -> int | None:
    sets = target.sets.filter(formation=formation, family=owner, is_open=True)
    return sum(target.data - as_protection_set(each).cartridges for each in sets) if sets else None
