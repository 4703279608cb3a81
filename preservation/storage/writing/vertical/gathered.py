"""The parity of open groups, in the spool of their site's host.

It is only ever a saving: what is lost, spoilt or out of date is gathered again from tape.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

from django.db.models import QuerySet

from preservation.catalogue.models import Package, PackageState, ProtectionGroup, Site
from preservation.layouts.container import ContainerBytes
from preservation.layouts.maps import CHECKSUM_SIZE, checksum
from preservation.layouts.pending_parity import PendingParity, discard
from preservation.layouts.pending_parity_manifest import PendingParityDamaged
from preservation.storage import spool
from preservation.storage.writing.vertical.regions import Seated, open_groups

_PACKAGES = "regions__strips__group__pieces__container__copies__version__package"


class NotAsWritten(Exception):
    """The bytes at hand are not those that went to tape."""


def gathering_of(group: ProtectionGroup) -> PendingParity:
    return PendingParity(
        _folder(group.target.site) / str(group), group.target.scheme, group.block_size
    )


def not_yet_gathered(group: ProtectionGroup, seats: Sequence[Seated]) -> list[Seated]:
    """Parity that holds anything else is thrown away, as nothing can be taken out of it."""
    gathering = gathering_of(group)
    places = {seat.key: (seat.member, seat.first_row, seat.rows) for seat in seats}
    try:
        held = gathering.strips()
        if all(places.get(key) == (s.member, s.first_row, s.rows) for key, s in held.items()):
            return [seat for seat in seats if seat.key not in held]
    except PendingParityDamaged:
        pass
    gathering.discard()
    return list(seats)


def fold(group: ProtectionGroup, seat: Seated, content: ContainerBytes, offset: int) -> None:
    """Add a strip, whose bytes are in `content` from `offset` on."""

    def blocks() -> Iterator[bytes]:
        checksums, end = bytes(seat.strip.checksums), offset + seat.strip.length
        for row, start in enumerate(range(offset, end, group.block_size)):
            block = content.read(range(start, min(start + group.block_size, end)))
            if not checksums.startswith(checksum(block), row * CHECKSUM_SIZE):
                raise NotAsWritten
            yield block

    gathering_of(group).fold(seat.key, seat.member, seat.first_row, blocks())


def room_for(group: ProtectionGroup, seats: Sequence[Seated]) -> int:
    """The most disk that gathering them can take."""
    rows = max((seat.first_row + seat.rows for seat in seats), default=0)
    return rows * group.block_size * group.target.parity


def holding_deleted(site: Site) -> QuerySet[ProtectionGroup]:
    return open_groups(site).filter(**{f"{_PACKAGES}__state": PackageState.DELETED}).distinct()


def forget(package: Package) -> None:
    """The parity of a lone region is its very bytes, so a deletion must take that too."""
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
