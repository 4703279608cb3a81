"""Reading with as little of a person's help as will do."""

from collections.abc import Collection

from preservation.catalogue.models import Cartridge, Copy
from preservation.layouts.maps import GroupMap
from preservation.storage.backends import backend_of
from preservation.storage.handling.shelves import BY_HAND, OUT
from preservation.storage.ledger.placement import cartridges_of


def needing_a_person(copies: Collection[Copy]) -> set[int]:
    """The keys of the copies for which someone would have to fetch a cartridge."""
    if not Cartridge.objects.filter(OUT | BY_HAND).exists():
        return set()
    cartridges = cartridges_of(copies)

    def is_beyond_parity(copy: Copy) -> bool:
        absent = [each for each in cartridges[copy.pk] if each.shelf or each.missing]
        return any(each.shelf for each in absent) and len(absent) > copy.container.target.parity

    return {
        copy.pk
        for copy in copies
        if backend_of(copy.container.target.site).is_loaded_by_hand or is_beyond_parity(copy)
    }


def worth_asking_for(
    group: GroupMap,
    members: Collection[int],
    *,
    out: set[str],
    gone: set[str],
    trust_parity: bool,
) -> set[str]:
    """The fewest of `out` with which `members` can be read. `gone` are not to be had at all."""
    strips = [strip for strip in group.strips if strip.length]
    wanted = {strip.barcode for strip in strips if strip.member in members}
    askable = {strip.barcode for strip in strips} & out - gone
    spare = group.geometry.scheme.parity - sum(strip.barcode in gone for strip in strips)
    direct = askable & wanted
    if spare < 0:  # nothing can be rebuilt
        return set() if wanted & gone & out else direct
    if not trust_parity:
        return askable
    by_parity = sorted(askable, key=lambda code: (code not in wanted, code))
    by_parity = by_parity[: max(0, len(askable) - spare)]
    return direct if not wanted & gone and len(direct) <= len(by_parity) else set(by_parity)
