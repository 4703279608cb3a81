"""Derives each copy's state and margin from the cartridges that are missing or damaged.

A copy's margin is how many more cartridges it can lose, whichever they are, and still be read
without help from another copy.
"""

from collections import defaultdict
from collections.abc import Collection

from django.db.models import Min, Q, QuerySet
from django.db.models.functions import Coalesce

from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import (
    GOOD,
    Cartridge,
    CartridgeSet,
    CartridgeState,
    Copy,
    CopyState,
    Finding,
    FindingKind,
    ProtectionGroup,
    Target,
    Version,
)
from preservation.layouts import recoverability
from preservation.ranges import Ranges, overlap
from preservation.storage.ledger import copy_states
from preservation.storage.ledger.placement import Placement, whole_bag

EXHAUSTED = -1  # the margin of a copy that has lost more than its parity makes up for

# A condition for cartridges from which this archive's data cannot be read.
ABSENT = Q(missing=True) | Q(state=CartridgeState.FOREIGN)

Findings = defaultdict[int, list[Finding]]  # by the key of each copy

_LEAST = Min(Coalesce("reduced_margin", 0))  # as `margin_of` gives it, for weak copies
_ON_TAPE = [state for state in CopyState if state not in (CopyState.PLANNED, CopyState.RETIRED)]


def margin_of(copy: Copy) -> int:
    """Return a copy's margin. Load the copy with its container's target."""
    if copy.state in (CopyState.PLANNED, CopyState.AWAITING):
        return 0
    if copy.state == CopyState.DAMAGED:
        return copy.reduced_margin or 0
    return copy.container.target.parity


def least_margin(copies: QuerySet[Copy]) -> int | None:
    """Return the smallest margin among the copies that are damaged, or None if none is."""
    least = copies.filter(state=CopyState.DAMAGED).aggregate(least=_LEAST)["least"]
    return None if least is None else int(least)


def site_margins() -> dict[int, int]:
    """Return the margin of the weakest copy at each site that has or needs copies, by its key."""
    targets = Target.objects.filter(policies__families__isnull=False)
    weak = _weak_copies().order_by().values_list("container__target__site")
    margins = dict(targets.order_by().values_list("site").annotate(Min("parity")))
    for site, margin in weak.annotate(least=_LEAST):
        margins[site] = min(margin, margins.get(site, margin))
    return margins


def set_margin(cartridge_set: CartridgeSet) -> int:
    """Return the margin of the weakest copy on a set."""
    weak = _weak_copies().filter(container__pieces__group__strips__cartridge__set=cartridge_set)
    least = weak.aggregate(least=_LEAST)["least"]
    return cartridge_set.target.parity if least is None else int(least)


def describe_margin(margin: int) -> str:
    """Return the end of a sentence about a copy, such as "can lose 1 more cartridge"."""
    if margin < 0:
        return "cannot be read whole by itself"
    if margin == 0:
        return "cannot lose another cartridge"
    return f"can lose {margin} more cartridge{'s' * (margin > 1)}"


def update_margins(versions: QuerySet[Version]) -> set[int]:
    """Bring the states and margins of the versions' copies up to date.

    Returns the versions of which a copy that was sound can be read again.
    """
    absent = _absent_barcodes()
    in_doubt = Q(state=CopyState.DAMAGED)
    if absent:
        in_doubt |= Q(
            container__pieces__group__strips__cartridge__in=Cartridge.objects.filter(ABSENT)
        )
    found = Copy.objects.filter(in_doubt, version__in=versions, state__in=_ON_TAPE).distinct()
    if not (copies := list(found.select_related("version", "container"))):
        return set()
    placement, findings = Placement(copies, checksums=False), _open_findings(copies)
    unverified = {str(key) for key in ProtectionGroup.objects.values_list("covering", flat=True)}
    cut_off, restored, by_margin, readable_again = [], [], defaultdict(list), set()
    for copy in copies:
        if _lacks(copy, placement, absent):
            cut_off.append(copy.pk)
        elif copy.state != CopyState.DAMAGED:
            continue
        elif not any(group.id in unverified for group, _ in placement.rows(copy)):
            restored.append(copy.pk)  # not if it has new parity, which must be read back
        margin = _margin(copy, placement, absent, findings[copy.pk])
        by_margin[margin].append(copy.pk)
        if copy.state_before_absence in GOOD and copy.reduced_margin == EXHAUSTED < margin:
            readable_again.add(copy.version_id)
    for batch in chunks(cut_off):
        copy_states.mark_cut_off(Copy.objects.filter(pk__in=batch))
    for margin, keys in by_margin.items():
        for batch in chunks(keys):
            stale = Copy.objects.filter(pk__in=batch).exclude(reduced_margin=margin)
            stale.update(reduced_margin=margin)
    for batch in chunks(restored):
        copy_states.restore_after_absence(Copy.objects.filter(pk__in=batch))
    return readable_again


def unreadable_versions(versions: Collection[Version]) -> set[int]:
    """Return the versions with bytes that no copy can give, as far as is known without a read."""
    if not (on_tape_only := [version for version in versions if not version.in_spool]):
        return set()
    absent = _absent_barcodes()
    sources = Copy.objects.filter(version__in=on_tape_only, container__erased=False)
    sources = sources.exclude(state=CopyState.PLANNED).select_related("version", "container")
    # Those without parity come first, since they lose bytes in a few long spans.
    copies = list(sources.order_by("container__target__parity", "pk"))
    placement, by_version = Placement(copies, checksums=False), defaultdict(list)
    for copy in copies:
        by_version[copy.version_id].append(copy)
    gone = dict.fromkeys(absent, Ranges([recoverability.EVERY_ROW]))

    def is_on_none(span: range, untried: list[Copy]) -> bool:
        if not untried:
            return True
        copy, *rest = untried
        holes = [part for hole in copy.holes if (part := overlap(range(*hole), span))]
        return any(is_on_none(part, rest) for part in holes) or any(
            is_on_none(range(part.start - copy.offset, part.stop - copy.offset), rest)
            for placed, held in placement.locate(copy, [span])
            for part in recoverability.unrecoverable_ranges(placed.group, placed.piece, held, gone)
        )

    findings = _open_findings(copies)
    return {
        version.pk
        for version in on_tape_only
        if (absent and is_on_none(range(version.size), by_version[version.pk]))
        or _is_last_copy_exhausted(by_version[version.pk], placement, absent, findings)
    }


def _is_last_copy_exhausted(
    copies: list[Copy], placement: Placement, absent: set[str], findings: Findings
) -> bool:
    """Return whether at most one copy has anything left, and its damage is beyond its parity.

    While two copies have anything left, only a read can tell what they add up to.
    """
    left = []
    for copy in copies:
        unreadable = [each for each in findings[copy.pk] if each.kind == FindingKind.POINTED]
        if any(
            recoverability.has_readable_block(group, rows, _bad_rows(group.id, absent, unreadable))
            for group, rows in placement.rows(copy)
        ):
            left.append(copy)
    if len(left) > 1 or (len(copies) < 2 and not any(_lacks(c, placement, absent) for c in copies)):
        return False
    return all(_margin(copy, placement, absent, findings[copy.pk]) == EXHAUSTED for copy in left)


def _lacks(copy: Copy, placement: Placement, absent: set[str]) -> bool:
    groups = (group for group, _ in placement.rows(copy))
    return any(strip.barcode in absent for group in groups for strip in group.strips)


def _weak_copies() -> QuerySet[Copy]:
    return Copy.objects.filter(state__in=(CopyState.DAMAGED, CopyState.AWAITING))


def _absent_barcodes() -> set[str]:
    absent = Cartridge.objects.filter(ABSENT, strips__isnull=False)
    return set(absent.values_list("barcode", flat=True).distinct())


def _open_findings(copies: Collection[Copy]) -> Findings:
    """Return the damage that reads have met in the copies."""
    links = Finding.copies.through.objects.filter(
        copy__in=copies, finding__repaired_at=None, finding__is_absence=False
    )
    pairs = list(links.values_list("copy", "finding"))
    findings = Finding.objects.select_related("cartridge").in_bulk({key for _, key in pairs})
    by_copy = defaultdict(list)
    for copy, key in pairs:
        by_copy[copy].append(findings[key])
    return by_copy


def _margin(copy: Copy, placement: Placement, absent: set[str], findings: list[Finding]) -> int:
    """Work out a copy's margin. It may be too low, as any damage counts as a lost cartridge."""
    is_readable = copy.gave_all_files and not _lacks(copy, placement, absent)
    if any(not (finding.stripes or finding.records.exists()) for finding in findings):
        return EXHAUSTED  # a SHA-256 differs, and parity agrees with the wrong bytes
    failed = absent | {finding.cartridge.barcode for finding in findings}
    margins = []
    for placed, span in placement.locate(copy, [whole_bag(copy)]):
        group = placed.group
        bad = _bad_rows(group.id, absent, findings)
        if not is_readable and any(
            recoverability.unrecoverable_ranges(group, placed.piece, span, bad)
        ):
            return EXHAUSTED
        lost = {strip.member for strip in group.strips if strip.barcode in failed}
        margins.append(max(0, group.geometry.scheme.parity - len(lost)))
    return min(margins, default=0)


def _bad_rows(group: str, absent: set[str], findings: list[Finding]) -> recoverability.BadRows:
    bad: defaultdict[str, Ranges] = defaultdict(Ranges)
    for finding in findings:
        for run in finding.stripes.get(group, ()):
            bad[finding.cartridge.barcode].add(range(*run))
    return bad | dict.fromkeys(absent, Ranges([recoverability.EVERY_ROW]))
