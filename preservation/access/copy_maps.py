"""Shows where a package's copies lie: what each cartridge holds of them, and any damage to it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from django.db.models import TextChoices

from preservation.access.summaries import MARGIN
from preservation.catalogue.models import Copy, CopyState, Finding, Package, Piece, Strip
from preservation.ranges import overlap
from preservation.results import about
from preservation.storage.ledger.parity_margins import margin_of
from preservation.storage.policy.tape_counts import describe_tapes


class CartridgeContent(TextChoices):
    """What one cartridge holds of a copy."""

    DATA = "data"
    PARITY = "parity"
    BOTH = "both", "Data and parity"
    NEIGHBOUR = "neighbour", "Shares its parity"


class CopyPartCondition(TextChoices):
    """Whether one cartridge's part of a copy can be read."""

    SOUND = "sound"
    DAMAGED = "damaged"
    MISSING = "missing"


@dataclass(frozen=True)
class CopyPart:
    """One cartridge's part of a copy."""

    barcode: str
    holds: CartridgeContent
    condition: CopyPartCondition


@dataclass(frozen=True, kw_only=True)
class CopyMap:
    """One copy of a version, with what each of its cartridges holds."""

    site: str
    version: int
    layout: str
    scheme: str
    state: CopyState
    margin: int = about(MARGIN)
    checked_at: datetime | None
    cartridges: list[CopyPart]

    @property
    def spare(self) -> int:
        return max(0, self.margin)

    @property
    def tapes(self) -> str:
        """The copy's tapes in words. A damaged copy's margin is told apart from them."""
        spare = 0 if self.state == CopyState.DAMAGED else self.spare
        return describe_tapes(len(self.cartridges), spare)

    @property
    def holding(self) -> int:
        """The number of cartridges that hold the copy's own bytes."""
        own = (CartridgeContent.DATA, CartridgeContent.BOTH)
        return sum(part.holds in own for part in self.cartridges)


def map_copies(package: Package) -> list[CopyMap]:
    """Return every copy that is not retired, newest version first. It takes four queries."""
    copies = list(
        Copy.objects.filter(version__package=package)
        .exclude(state=CopyState.RETIRED)
        .select_related("version", "container__target__site")
        .order_by("-version__number", "container__target", "pk")
    )
    pieces = Piece.objects.filter(container__in={copy.container_id for copy in copies})
    in_container, in_group = defaultdict(list), defaultdict(list)
    for piece in pieces.select_related("group").order_by("offset"):
        in_container[piece.container_id].append(piece)
    strips = Strip.objects.filter(group__in=pieces.values("group")).defer("checksums")
    for strip in strips.select_related("cartridge").order_by("member"):
        in_group[strip.group_id].append(strip)
    findings = Finding.objects.filter(copies__in=copies, repaired_at=None, is_absence=False)
    damage = set(findings.values_list("copies", "cartridge"))

    def parts(copy: Copy) -> list[CopyPart]:
        span = range(copy.offset, copy.offset + copy.version.size)
        found: dict[int, CopyPart] = {}
        for piece in in_container[copy.container_id]:
            if not overlap(span, range(piece.offset, piece.offset + piece.length)):
                continue
            for strip in in_group[piece.group_id]:
                cartridge, content = strip.cartridge, _content(piece, strip)
                is_damaged = (copy.pk, cartridge.pk) in damage
                if_present = CopyPartCondition.DAMAGED if is_damaged else CopyPartCondition.SOUND
                condition = CopyPartCondition.MISSING if cartridge.missing else if_present
                if cartridge.pk not in found or content != CartridgeContent.NEIGHBOUR:
                    found[cartridge.pk] = CopyPart(cartridge.barcode, content, condition)
        return list(found.values())

    return [
        CopyMap(
            site=copy.container.target.site.name,
            version=copy.version.number,
            layout=copy.container.layout,
            scheme=str(copy.container.target.scheme),
            state=CopyState(copy.state),
            margin=margin_of(copy),
            checked_at=copy.checked_at,
            cartridges=parts(copy),
        )
        for copy in copies
    ]


def _content(piece: Piece, strip: Strip) -> CartridgeContent:
    if piece.group.rotating and piece.group.parity:
        return CartridgeContent.BOTH
    if strip.member >= piece.group.data:
        return CartridgeContent.PARITY
    ours = piece.column <= strip.member < piece.column + piece.width
    return CartridgeContent.DATA if ours else CartridgeContent.NEIGHBOUR
