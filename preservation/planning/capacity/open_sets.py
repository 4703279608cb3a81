"""Describes the sets that a site is filling, as inputs to the capacity forecast."""

from collections import defaultdict
from collections.abc import Iterator

from django.db.models import QuerySet, Sum

from preservation.catalogue.models import Cartridge, CartridgeState, Family, Site, Strip, Target
from preservation.config.current import options
from preservation.forecast.capacity import ImmediateSeries, SetSeries, VerticalSeries, WriteStream
from preservation.layouts import grouping
from preservation.layouts.choices import DEFERRING_PARITY, layout_for
from preservation.layouts.grouping import Formation
from preservation.planning.capacity.growth import ANY_SIZE, Growth, bytes_of
from preservation.storage.replication.replicate import lacking_versions
from preservation.storage.writing.vertical.regions import region_rows
from preservation.storage.writing.vertical.sets import as_protection_set, spares
from preservation.tape.virtual.cartridge import early_warning

_FIT = {"state": CartridgeState.OPEN, "missing": False, "suspect": False}


def series_at(site: Site, growth: Growth) -> Iterator[SetSeries]:
    for target in site.targets.all():
        fullness = _fullness(target)
        shared: dict[Formation, list[WriteStream]] = defaultdict(list)
        for family in Family.objects.filter(policy__targets=target):
            for sizes in _size_classes(target):
                rate = growth.rate_of(family, sizes)
                waiting = bytes_of(lacking_versions(family, target), sizes)
                if layout_for(target.layout, target.threshold, sizes.start) not in DEFERRING_PARITY:
                    yield _across(family, target, rate, waiting)
                    continue
                formation = _formation(target, growth.rate_of(family, ANY_SIZE))
                room = _room_of_slice(family, target, formation)
                if formation == Formation.SINGLE_FAMILY:
                    vacant, width = _vacant(target, formation, family), target.slice_width
                    lane = WriteStream(rate, width, room, waiting, unopened=(vacant or 0) % width)
                    rooms = _rooms_for_parity(target, formation, family)
                    yield VerticalSeries(target.scheme, [lane], vacant, fullness, *rooms)
                else:
                    shared[formation].append(WriteStream(rate, 1, room, waiting))
        for formation, lanes in shared.items():
            kind = VerticalSeries if formation.has_sets else ImmediateSeries
            vacant, rooms = _vacant(target, formation), _rooms_for_parity(target, formation)
            yield kind(target.scheme, lanes, vacant, fullness, *rooms)


def _size_classes(target: Target) -> list[range]:
    """Return the ranges of package sizes that go to different sets, as the auto layout has two."""
    return [part for part in (ANY_SIZE[: target.threshold], ANY_SIZE[target.threshold :]) if part]


def _across(family: Family, target: Target, rate: float, waiting: int) -> SetSeries:
    """Return a family's series of striped sets. Such a set ends with its fullest cartridge."""
    members = target.site.cartridges.filter(
        set__family=family, set__target=target, set__formation="", **_FIT
    )
    least = min(_rooms(members), default=0)
    return SetSeries(target.scheme, [WriteStream(rate, target.data, least * target.data, waiting)])


def _fullness(target: Target) -> float:
    """Return how full the target's vertical groups are, or 1 until there is data to fill one."""
    cartridges = Cartridge.objects.filter(set__target=target).exclude(set__formation="")
    strips = Strip.objects.filter(
        cartridge__in=cartridges.filter(position__lt=target.data), group__parity__gt=0
    )
    data = strips.aggregate(size=Sum("length", default=0))["size"]
    # All that they hold: parity that met the end of a tape is written again on the next.
    parity = cartridges.filter(position__gte=target.data).aggregate(size=Sum("used"))["size"]
    block_size = options().tape.block_size
    if not parity or data < target.data * region_rows(target.site, block_size) * block_size:
        return 1
    return min(1, float(data * target.parity / (parity * target.data)))


def _formation(target: Target, rate: float) -> Formation:
    tape = options().tape
    named = Formation(target.formation)
    return grouping.formation_for(named, rate, busy=tape.busy_rate, slow=tape.slow_rate)


def _room_of_slice(family: Family, target: Target, formation: Formation) -> int:
    members = family.cartridges.filter(set__target=target, set__formation=formation, **_FIT)
    return sum(_rooms(members))


def _rooms_for_parity(
    target: Target, formation: Formation, owner: Family | None = None
) -> tuple[int, int]:
    """Return the bytes free at each parity position: in the open set, and on the spares."""
    sets = target.sets.filter(formation=formation, family=owner, is_open=True)
    members = Cartridge.objects.filter(set__in=sets, position__gte=target.data, **_FIT)
    on_spares = sum(_rooms(spares(target, formation, owner)))
    return max(_rooms(members), default=0), on_spares // max(1, target.parity)


def _rooms(cartridges: QuerySet[Cartridge]) -> list[int]:
    return [max(0, early_warning(each.capacity) - each.used) for each in cartridges]


def _vacant(target: Target, formation: Formation, owner: Family | None = None) -> int | None:
    sets = target.sets.filter(formation=formation, family=owner, is_open=True)
    return sum(target.data - as_protection_set(each).cartridges for each in sets) if sets else None
