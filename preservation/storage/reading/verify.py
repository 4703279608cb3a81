"""Reads copies in full and records whether they are sound, for a write's read-back or an audit."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from uuid import UUID

from django.db import transaction
from django.db.models import Count, Exists, F, OuterRef, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils import timezone

from preservation.catalogue import events
from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import (
    GOOD,
    IN_SERVICE,
    Audit,
    Cartridge,
    Container,
    Copy,
    CopyState,
    Event,
    EventType,
    Finding,
    Outcome,
    Piece,
    Record,
    Site,
)
from preservation.jobs.run import Run
from preservation.layouts.damage import DamageLog, Fault
from preservation.packages.assembly import Assembly
from preservation.ranges import Ranges
from preservation.storage import spool
from preservation.storage.ledger import copy_states, package_states
from preservation.storage.ledger.damage import open_finding, record_damage
from preservation.storage.ledger.generations import medium_of
from preservation.storage.ledger.placement import (
    MOST_FILES,
    MOST_PACKAGES,
    ORDER_ON_TAPE,
    cartridges_of,
)
from preservation.storage.policy.layout_changes import counting_for
from preservation.storage.reading.assemblies import packed_assembly, verifying_sink
from preservation.storage.reading.catalogue_corrections import listings
from preservation.storage.reading.site_reads import read_copies
from preservation.units import TIB

LARGEST_ROUND = TIB  # limits the work that a stop loses, and the overrun of a budget

_BEGINNING = "Written to "
_WHICH = re.compile(
    r", read back and matched\. It is version (\d+), in container ([-0-9a-f]{36})\."
)


def verify_copies(
    run: Run,
    site: Site,
    copies: Sequence[Copy],
    records: Sequence[Record],
    audit: Audit | None = None,
) -> None:
    """Read the copies and the records, and record each one as sound or damaged.

    A copy passes if every block, parity included, and every SHA-256 is as it was written.
    """
    lists = listings.checked_entries(run, [copy.version for copy in copies], site)
    sinks = [verifying_sink(run, str(copy.pk)) for copy in copies]
    readings = [
        (copy, packed_assembly(copy.version, sink, entries))
        for copy, sink, entries in zip(copies, sinks, lists, strict=True)
    ]
    damage = read_copies(run, site, readings, records=records, thorough=True)
    for sink in sinks:
        sink.path.unlink(missing_ok=True)
    _recheck_seals(run, site, readings)

    with transaction.atomic():
        run.confirm()
        deleted = package_states.deleted_among(copy.version.package_id for copy in copies)
        copies = [copy for copy in copies if copy.version.package_id not in deleted]
        readings = [(c, bag) for c, bag in readings if c.version.package_id not in deleted]
        _clear_sound_records(records, damage)
        findings, damaged = record_damage(damage)
        touched = {copy.pk for copy in damaged}
        unexplained = [c for c, bag in readings if not _as_written(c, bag) and c.pk not in touched]
        findings += _mark_damaged(unexplained)
        for is_whole in (True, False):  # a block that is wrong may hold other packages too
            keys = [c.pk for c, bag in readings if c.pk in touched and bag.complete == is_whole]
            for batch in chunks(keys):
                Copy.objects.filter(pk__in=batch).update(gave_all_files=is_whole)
        failed = [copy for copy in copies if copy.pk in touched or copy in unexplained]
        passed = [copy for copy in copies if copy not in failed]
        new_events = [*_pass(site, passed), *(_failure(site, copy, findings) for copy in failed)]
        events.append(new_events)
        Copy.objects.filter(pk__in=[copy.pk for copy in copies]).update(checked_at=timezone.now())
        for batch in chunks(record.pk for record in records):
            Record.objects.filter(pk__in=batch).update(checked_at=timezone.now())
        package_states.update_states(copy.version.package_id for copy in (*copies, *damaged))
        if audit:  # in this transaction, or a kill could leave the audit looking clean
            _add_to_audit(audit, copies, findings)


def _recheck_seals(run: Run, site: Site, readings: list[tuple[Copy, Assembly]]) -> None:
    """Check each failed seal again, after correcting the catalogue if it was at fault."""
    unsealed = [(copy.version, bag) for copy, bag in readings if not bag.framed]
    listings.correct_listings(run, [version for version, _ in unsealed], first=site)
    for version, bag in unsealed:
        bag.prove_frame(version.seal)


def _add_to_audit(audit: Audit, copies: Sequence[Copy], findings: list[Finding]) -> None:
    audit.findings.add(*findings)
    Audit.objects.filter(pk=audit.pk).update(
        copies_read=F("copies_read") + len(copies),
        bytes_read=F("bytes_read") + sum(copy.version.size for copy in copies),
    )


def _as_written(copy: Copy, bag: Assembly) -> bool:
    return bag.framed and {*map(tuple, bag.holes())} <= {*map(tuple, copy.holes)}


def _clear_sound_records(records: Sequence[Record], damage: DamageLog) -> None:
    """Take out of their findings the records that read well again, as when a cartridge is back."""
    faulty = {(barcode, file) for (barcode, _), found in damage.items() for file in found.records}
    sound = [r.pk for r in records if (r.cartridge.barcode, r.file) not in faulty]
    Finding.records.through.objects.filter(record__in=sound, finding__repaired_at=None).delete()


def _mark_damaged(copies: list[Copy]) -> list[Finding]:
    """Record as damaged the copies whose blocks are as written, but whose SHA-256 differs."""
    findings = []
    for copy in copies:
        row = Copy.objects.filter(pk=copy.pk)
        if copy.state == CopyState.WRITTEN:  # it was written from a bad spool file
            copy_states.retire(row)
        elif copy_states.mark_damaged(row.filter(state__in=IN_SERVICE)) and _is_all_placed(copy):
            finding = open_finding(cartridges_of([copy])[copy.pk][0], Fault.UNPOINTED)
            finding.detail = "A SHA-256 differs, on this cartridge or another of its set."
            finding.save()
            finding.copies.add(copy)
            findings.append(finding)
    return findings


def _is_all_placed(copy: Copy) -> bool:
    """Return False if a recovery found only part of the copy, which is no fault of that part."""
    pieces = copy.container.pieces.values_list("offset", "length")
    placed = Ranges(range(offset, offset + length) for offset, length in pieces)
    return not placed.gaps_in(range(copy.offset, copy.offset + copy.version.size))


def _pass(site: Site, copies: list[Copy]) -> list[Event]:
    new_events = []
    cartridges = cartridges_of([copy for copy in copies if copy.state == CopyState.WRITTEN])
    for copy in copies:
        package = copy.version.package_id
        if copy.state != CopyState.WRITTEN:
            detail = f"The copy at {site} was read in full, and is sound."
            new_events.append(events.new_event(package, EventType.FIXITY_CHECK, detail))
        elif copy_states.mark_verified(Copy.objects.filter(state=CopyState.WRITTEN), copy):
            detail = describe_verified_write(copy, cartridges[copy.pk])
            replaced = _supersede(copy)
            new_events += _replacement(copy, cartridges[copy.pk], replaced, detail)
    # A copy on a cartridge whose label is at fault stays damaged, though its own blocks are good.
    unlabelled = Finding.objects.filter(
        copies=OuterRef("pk"),
        repaired_at=None,
        records__file=0,
        cartridge__strips__group__pieces__container=OuterRef("container"),
    )
    curable = Copy.objects.filter(~Exists(unlabelled), state=CopyState.DAMAGED)
    for copy in copies:
        if copy.state == CopyState.DAMAGED:
            copy_states.mark_verified(curable, copy)
    return new_events


def _supersede(fresh: Copy) -> list[Copy]:
    """Retire the copies that a verified one replaces, and return them as they were."""
    if fresh.holes:
        return []  # the damaged ones may still yield what it lacks
    alike = counting_for(fresh.container.family_id, fresh.container.target_id)
    older = fresh.version.copies.filter(alike, state__in=IN_SERVICE).exclude(pk=fresh.pk)
    if replaced := list(older.select_related("version", "container")):
        copy_states.retire(older)
    return replaced


def _replacement(
    fresh: Copy, cartridges: list[Cartridge], replaced: list[Copy], detail: str
) -> list[Event]:
    """Return the events for a new copy: two, if it is both a repair and a media migration."""
    package, new_events = fresh.version.package_id, []
    if fresh.holes or any(copy.state not in GOOD for copy in replaced):
        new_events.append(events.new_event(package, EventType.RECOVERY, detail))
    before = [each for its in cartridges_of(replaced).values() for each in its] if replaced else []
    if left := _generations(before) - _generations(cartridges):
        barcodes = ", ".join(sorted({cartridge.barcode for cartridge in before}))
        moved = f"{detail} It replaces the copy on {' and '.join(sorted(left))} ({barcodes})."
        new_events.append(events.new_event(package, EventType.MEDIA_MIGRATION, moved))
    usual = EventType.REFRESHMENT if replaced else EventType.REPLICATION
    return new_events or [events.new_event(package, usual, detail)]


def _generations(cartridges: list[Cartridge]) -> set[str]:
    return {kind.name for each in cartridges if (kind := medium_of(each))}


def _failure(site: Site, copy: Copy, findings: list[Finding]) -> Event:
    own = copy.findings.filter(pk__in=[finding.pk for finding in findings])
    causes = " ".join(map(str, own.select_related("cartridge"))) or "Its SHA-256 differs."
    return events.new_event(
        copy.version.package_id,
        EventType.FIXITY_CHECK,
        f"The copy at {site} is damaged. {causes}",
        outcome=Outcome.FAILURE,
    )


def describe_verified_write(copy: Copy, cartridges: Iterable[Cartridge]) -> str:
    barcodes = ", ".join(cartridge.barcode for cartridge in cartridges)
    return (
        f"{_BEGINNING}{copy.container.target} ({barcodes}), read back and matched. "
        f"It is version {copy.version.packed_number}, in container {copy.container_id}."
    )


def were_read_back(copies: QuerySet[Copy]) -> bool:
    """Return whether each copy's package has the event that records its read-back."""
    events = Event.objects.filter(
        package__in=copies.values("version__package"), detail__startswith=_BEGINNING
    )
    recorded = {
        (package, int(found[1]), found[2])
        for package, detail in events.values_list("package", "detail").iterator()
        if (found := _WHICH.search(detail))
    }
    packed = Coalesce("version__packed_as", "version__number")
    each = copies.values_list("version__package", packed, "container")
    return all((package, number, str(container)) in recorded for package, number, container in each)


def in_rounds(copies: QuerySet[Copy]) -> Iterator[list[UUID]]:
    """Yield the copies' containers in tape order, as many at a time as can be verified together.

    With too few drives a round passes through the spool, so it must fit there. Containers that lie
    side by side in a group share its rows, so a round stretches to keep them together.
    """
    first = Piece.objects.filter(container=OuterRef("pk")).order_by(*ORDER_ON_TAPE, "offset")
    loads = (
        Container.objects.filter(copies__in=copies)
        .annotate(files=Sum("copies__version__package__files"), packages=Count("copies"))
        .annotate(
            group=Subquery(first.values("group")[:1]),
            write=Subquery(first.values("group__sequence")[:1]),
            written_at=Subquery(first.values("group__written_at")[:1]),
            row=Subquery(first.values("first_row")[:1]),
        )
        .order_by("write", "written_at", "group", "row", "sequence")
        .values_list("pk", "group", "target__data", "size", "files", "packages")
    )
    room = min(spool.free_disk() // 4, LARGEST_ROUND)
    batch: list[UUID] = []
    held, last_group = (0, 0, 0), None
    for container, group, columns, *load in loads:
        stretch = columns if group == last_group else 1
        most = (room, MOST_FILES * stretch, MOST_PACKAGES * stretch)
        if batch and any(
            have + more > limit for have, more, limit in zip(held, load, most, strict=True)
        ):
            yield batch
            batch, held = [], (0, 0, 0)
        batch.append(container)
        held, last_group = (held[0] + load[0], held[1] + load[1], held[2] + load[2]), group
    yield batch


def records_of(containers: Collection[UUID]) -> list[Record]:
    """Return the index records of the containers' groups, and the labels of their cartridges."""
    indexes = Record.objects.filter(group__pieces__container__in=containers, superseded=False)
    labels = Record.objects.filter(file=0, cartridge__in=indexes.values("cartridge"))
    return list(
        {*indexes.distinct().select_related("cartridge"), *labels.select_related("cartridge")}
    )
