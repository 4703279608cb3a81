"""Putting consignments on a family's cartridges, and recording what the drives have synced.

The caller holds the site's `write_lease`.
"""

import logging
import uuid
from collections.abc import Sequence
from dataclasses import asdict

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from preservation.catalogue.models import (
    Archive,
    Cartridge,
    CartridgeSet,
    CartridgeState,
    Copy,
    CopyState,
    Family,
    Group,
    Mention,
    Piece,
    Record,
    Site,
    Strip,
    Target,
)
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.layouts.maps import GroupMap, Plan
from preservation.layouts.notation import plan_to_json
from preservation.layouts.writer import SetWriter, Written
from preservation.storage.consignments import Cargo, Consignment
from preservation.storage.decks import deck_for
from preservation.storage.histories import family_facts, moment, target_facts
from preservation.storage.placement import record_map
from preservation.storage.sets import close_set, open_set
from preservation.storage.states import deleted_among
from preservation.tape import errors
from preservation.tape.appending import KnownEnd
from preservation.tape.label import Label

log = logging.getLogger(__name__)

# A fault that follows us from blank to blank is not the cartridges'. Stop before using them all.
MOST_FAILED_BLANKS = 3
MOST_DRIVE_FAULTS = 3  # a reset passes, but a broken drive does not


def write_lease(site: Site) -> str:
    return f"write {site}"


def write(run: Run, family: Family, target: Target, consignments: Sequence[Consignment]) -> None:
    """Write everything, going on to a new set whenever one fills."""
    waiting, failed_blanks, drive_faults = list(consignments), 0, 0
    while waiting:
        current, members = open_set(family, target)
        try:
            finished = _write_to_set(run, current, members, waiting)
        except errors.DriveFault as fault:
            # Nothing was recorded, so it is as after a crash: prove each cartridge, and go on.
            drive_faults += 1
            if drive_faults == MOST_DRIVE_FAULTS:
                raise
            log.warning("%s The write starts again.", fault)
        except errors.CartridgeError as error:
            culprit = next(member for member in members if member.barcode == error.barcode)
            _set_aside(culprit, error)
            wore_out = isinstance(error, errors.MediumError | errors.EndOfMedium)
            failed_blanks += wore_out and not culprit.files
            if failed_blanks == MOST_FAILED_BLANKS:
                raise Unfinished(
                    f"Writing at {target.site} failed on {failed_blanks} blank cartridges, so "
                    f"check the drives. The last error: {error}"
                ) from error
        else:
            del waiting[:finished]


def _write_to_set(
    run: Run, current: CartridgeSet, members: list[Cartridge], waiting: list[Consignment]
) -> int:
    """Returns how many of the consignments are wholly on tape."""
    site, archive, write_id = current.target.site, Archive.objects.get(), str(uuid.uuid4())
    barcodes = [member.barcode for member in members]
    facts = {
        "archive": str(archive.id),
        "write": write_id,
        "written_at": moment(timezone.now()),
        "family": family_facts(current.family),
        "target": target_facts(current.target),
        "set": {"id": str(current.id), "members": barcodes},
    }
    carried = {package for item in waiting if item.cargo for package in item.told}
    with deck_for(run, site, barcodes, len(members)) as deck:
        writer = SetWriter(deck, [_known_end(archive, site, m) for m in members], run.advance)
        with transaction.atomic():  # so that what a crash leaves on tape is known to be ours
            run.confirm()
            for member in members:
                member.unfinished_writes.append(write_id)
                member.save(update_fields=["unfinished_writes"])
            _announce(site, carried, write_id)
        done = writer.write([consignment.order(facts) for consignment in waiting])
        with transaction.atomic():
            run.confirm()
            deleted = deleted_among(carried)
            _record_media(members, writer)
            for consignment, written in zip(waiting, done, strict=False):
                _record(site, members, consignment, written)
            Copy.objects.filter(version__package__in=deleted).update(state=CopyState.RETIRED)
            if writer.full:
                close_set(current)
    last = waiting[len(done) - 1].cargo
    return len(done) - bool(last and last.plan)


def _announce(site: Site, packages: set[uuid.UUID], write_id: str) -> None:
    """Even a write that is killed can leave a package on tape, so a deletion must follow it."""
    Mention.objects.bulk_create(
        [
            Mention(package_id=p, site=site, index_id=write_id, event_count=0)
            for p in sorted(packages)
        ],
        ignore_conflicts=True,
    )


def _known_end(archive: Archive, site: Site, cartridge: Cartridge) -> KnownEnd:
    landmarks = cartridge.records.filter(file__in=(0, cartridge.files - 1)).order_by("file")
    return KnownEnd(
        Label(cartridge.barcode, str(archive.id), site.name, options().tape.block_size),
        tuple(map(record_map, landmarks)),
        frozenset(cartridge.unfinished_writes),
    )


def _set_aside(cartridge: Cartridge, error: errors.CartridgeError) -> None:
    log.warning("%s It is set aside, and the write goes on without it.", error)
    row = Cartridge.objects.filter(pk=cartridge.pk)
    match error:
        case errors.CartridgeMissing():
            row.update(missing=True)
        case errors.ForeignData():
            row.update(state=CartridgeState.FOREIGN, set=None, position=None)
        case errors.UnknownData():
            row.update(state=CartridgeState.AHEAD)
        case errors.WriteProtected():
            row.update(state=CartridgeState.CLOSED)
        case errors.EndOfMedium() if cartridge.set:
            close_set(cartridge.set)
        case _:
            row.update(suspect=True)


def _record_media(members: list[Cartridge], writer: SetWriter) -> None:
    for position, member in enumerate(members):
        appender = writer.appenders[position]
        Cartridge.objects.filter(pk=member.pk).update(
            files=appender.file, used=F("used") + appender.written, unfinished_writes=[]
        )
        Record.objects.bulk_create(
            Record(cartridge=member, file=record.file, checksum=record.checksum)
            for record in appender.records
        )


def _record(
    site: Site, members: list[Cartridge], consignment: Consignment, written: Written
) -> None:
    cartridges = {member.barcode: member for member in members}
    group = None
    if consignment.cargo and written.group and written.plan:
        group = record_group(written.group, cartridges)
        _record_cargo(consignment.cargo, group, written.plan)
    for record in written.records:
        cartridges[record.barcode].records.filter(file=record.file).update(
            index_id=written.id, group=group
        )
    Mention.objects.bulk_create(
        [
            Mention(package_id=package, site=site, index_id=written.id, event_count=events)
            for package, events in consignment.told.items()
        ],
        update_conflicts=True,
        unique_fields=["package", "site"],
        update_fields=["index_id", "event_count"],
    )


def record_group(group: GroupMap, cartridges: dict[str, Cartridge]) -> Group:
    geometry = group.geometry
    row = Group.objects.create(
        id=group.id,
        data=geometry.scheme.data,
        parity=geometry.scheme.parity,
        rotating=geometry.rotating,
        block_size=geometry.block_size,
        written_at=timezone.now(),
    )
    Strip.objects.bulk_create(
        Strip(
            group=row,
            member=strip.member,
            cartridge=cartridges[strip.barcode],
            file=strip.file,
            first_row=strip.first_row,
            length=strip.length,
            checksums=strip.checksums,
        )
        for strip in group.strips
    )
    return row


def _record_cargo(cargo: Cargo, group: Group, written: Plan) -> None:
    container = cargo.container
    cargo.plan = cargo.plan and cargo.plan.after(written.rows)
    container.unwritten = plan_to_json(cargo.plan) if cargo.plan else None
    container.save()
    Copy.objects.bulk_create(copy for copy in cargo.copies if copy.pk is None)
    Piece.objects.bulk_create(
        Piece(container=container, group=group, **asdict(piece)) for piece in written.pieces
    )
    if not cargo.plan:
        container.copies.filter(state=CopyState.PLANNED).update(state=CopyState.WRITTEN)
