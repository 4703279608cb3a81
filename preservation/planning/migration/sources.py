"""Chooses the site that a step reads from, and finds the cartridges that it must read."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from uuid import UUID

from django.db.models import Count, Q, QuerySet

from preservation.catalogue.models import GOOD, Cartridge, Copy, CopyState, Site, Target, Version
from preservation.layouts.reader import ReadRange
from preservation.storage.ledger.placement import Placement
from preservation.storage.reading.fetch import sources_of

ReadsBySet = defaultdict[
    tuple[Site, UUID | None], Counter[str]
]  # by set: bytes from each cartridge


def best_source(copies: QuerySet[Copy]) -> Site | None:
    """Return the site with most of the packages. A tie goes to most parity, then to the farthest.

    Parity corrects what old tape gets wrong, and the first site's drives are left to the users.
    """
    readable = Q(state__in=GOOD) | Q(
        state=CopyState.DAMAGED, state_before_absence__in=GOOD, reduced_margin__gte=0
    )
    sound = Copy.objects.filter(readable, version__in=copies.values("version"))
    held = dict(sound.values_list("container__target").annotate(Count("pk")).order_by())
    best = max(
        Target.objects.filter(pk__in=held).select_related("site"),
        key=lambda t: (t.site.offline_since is None, held[t.pk], t.parity, t.site.rank),
        default=None,
    )
    return best.site if best else None


def reads_needed(versions: Sequence[Version], first: Site | None) -> ReadsBySet:
    """Return the reads that fetch the versions not in the spool, each from its first whole copy."""
    missing = {*Cartridge.objects.filter(missing=True).values_list("barcode", flat=True)}
    on_tape = [version for version in versions if not version.in_spool]
    untried = [
        [copy for copy in copies if not copy.container.target.site.offline_since] or copies
        for copies in sources_of(on_tape, None, first=first).values()
    ]
    reads: ReadsBySet = defaultdict(Counter)
    while untried := [copies for copies in untried if copies]:
        placement = Placement([copies[0] for copies in untried], checksums=False)
        untried = [
            each[1:] for each in untried if not _add_reads(each[0], placement, missing, reads)
        ]
    return reads


def _add_reads(
    copy: Copy, placement: Placement, missing: Collection[str], reads: ReadsBySet
) -> bool:
    """Add the copy's reads, and return whether it can be read whole."""
    readable = True
    for placed, span in placement.locate(copy, [range(copy.version.size)]):
        want = ReadRange(placed.group, placed.piece, span, deliver=lambda *_: None)
        strips = want.strips(thorough=False)
        if any(strip.barcode in missing for strip in strips):
            strips = want.strips(thorough=True)
        gone = {strip.member for strip in strips if strip.barcode in missing}
        readable &= len(gone) <= placed.group.geometry.scheme.parity
        present = {strip.barcode for strip in strips if strip.barcode not in missing}
        of_set = reads[copy.container.target.site, placed.set_id]
        of_set.update(dict.fromkeys(present, len(span) // placed.piece.width))
    return readable
