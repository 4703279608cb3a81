"""Which cartridges hold a copy's bytes or its parity."""

from collections import defaultdict
from collections.abc import Collection

from preservation.catalogue.models import Cartridge, Copy, Piece, Strip
from preservation.ranges import overlap


def cartridges_of(copies: Collection[Copy]) -> dict[int, list[Cartridge]]:
    """By the copy's key, in order of set and position. It takes two queries however many."""
    pieces = Piece.objects.filter(container__in={copy.container_id for copy in copies})
    by_container, by_group = defaultdict(list), defaultdict(list)
    for piece in pieces.order_by("offset"):
        by_container[piece.container_id].append(piece)
    strips = Strip.objects.filter(group__in=pieces.values("group")).defer("checksums")
    for strip in strips.select_related("cartridge").order_by("member"):
        by_group[strip.group_id].append(strip.cartridge)

    def holding(copy: Copy) -> list[Cartridge]:
        span = range(copy.offset, copy.offset + copy.version.size)
        cartridges = (
            cartridge
            for piece in by_container[copy.container_id]
            if overlap(span, range(piece.offset, piece.offset + piece.length))
            for cartridge in by_group[piece.group_id]
        )
        return list(dict.fromkeys(cartridges))

    return {copy.pk: holding(copy) for copy in copies}
