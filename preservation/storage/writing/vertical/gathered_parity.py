"""Gathers the parity of open groups in the spool of their site's host.

That only saves reading: parity that is lost, corrupt or out of date is gathered again from tape.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

from django.db.models import QuerySet

from preservation.catalogue.models import Package, PackageState, ProtectionGroup, Site
from preservation.layouts.maps import CHECKSUM_SIZE, checksum
from preservation.layouts.pending_parity import PendingParity, PendingParityDamaged, discard
from preservation.layouts.stripes import ContainerBytes
from preservation.storage import spool
from preservation.storage.writing.vertical.regions import StripPlacement, open_groups

_PACKAGES = "regions__strips__group__pieces__container__copies__version__package"


class StripMismatch(Exception):
    """The bytes given for a strip are not those that went to tape."""


def gathering_of(group: ProtectionGroup) -> PendingParity:
    return PendingParity(
        _folder(group.target.site) / str(group), group.target.scheme, group.block_size
    )


def not_yet_gathered(
    group: ProtectionGroup, placements: Sequence[StripPlacement]
) -> list[StripPlacement]:
    """Return the strips that the parity lacks. If it holds any other, it is begun again."""
    gathering = gathering_of(group)
    places = {
        placement.key: (placement.member, placement.first_row, placement.rows)
        for placement in placements
    }
    try:
        held = gathering.strips()
        if all(places.get(key) == (s.member, s.first_row, s.rows) for key, s in held.items()):
            return [placement for placement in placements if placement.key not in held]
    except PendingParityDamaged:
        pass
    gathering.discard()
    return list(placements)


def add_strip(
    group: ProtectionGroup, placement: StripPlacement, content: ContainerBytes, offset: int
) -> None:
    """Add to the group's parity a strip whose bytes are in `content` from `offset` on."""

    def blocks() -> Iterator[bytes]:
        checksums, end = bytes(placement.strip.checksums), offset + placement.strip.length
        for row, start in enumerate(range(offset, end, group.block_size)):
            block = content.read(range(start, min(start + group.block_size, end)))
            if not checksums.startswith(checksum(block), row * CHECKSUM_SIZE):
                raise StripMismatch
            yield block

    gathering_of(group).fold(placement.key, placement.member, placement.first_row, blocks())


def room_for(group: ProtectionGroup, placements: Sequence[StripPlacement]) -> int:
    """Return the most disk space that gathering these strips' parity can take."""
    rows = max((placement.first_row + placement.rows for placement in placements), default=0)
    return rows * group.block_size * group.target.parity


def holding_deleted(site: Site) -> QuerySet[ProtectionGroup]:
    return open_groups(site).filter(**{f"{_PACKAGES}__state": PackageState.DELETED}).distinct()


def forget(package: Package) -> None:
    """Discard the parity that covers a package. The parity of a lone region equals its data."""
    for group in ProtectionGroup.objects.filter(**{_PACKAGES: package}).distinct():
        gathering_of(group).discard()


def clear_spool(site: Site) -> None:
    """Remove the parity of groups that are closed, or that hold a deleted package."""
    kept = {*map(str, open_groups(site))} - {*map(str, holding_deleted(site))}
    for path in _folder(site).glob("*"):
        if path.name not in kept:
            discard(path)


def _folder(site: Site) -> Path:
    return spool.working_folder("parity") / site.name
