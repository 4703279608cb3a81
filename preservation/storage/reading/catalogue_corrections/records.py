"""Corrects the catalogue's checksum of a label or an index record, and logs all corrections.

Such a record carries a checksum of its own, which damage does not survive. But someone who alters
a record can also renew that, so the catalogue must confirm the record in some other way too.
"""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from uuid import UUID

from django.db import transaction

from preservation.catalogue import models
from preservation.config.current import options
from preservation.storage.ledger.index_facts import container_facts, histories
from preservation.storage.ledger.package_events import record_event
from preservation.tape.appending import RecordMap
from preservation.tape.index import Index, Json
from preservation.tape.label import Label

log = logging.getLogger(__name__)


def note_correction(what: str, source: str, packages: Iterable[UUID]) -> None:
    """Record a correction, which raises an alert, and add an event to each package concerned."""
    detail = f"The catalogue was wrong about {what}. It was corrected from {source}."
    log.warning("%s", detail)
    models.CatalogueCorrection.objects.create(detail=detail)
    record_event(
        sorted(set(packages)), models.EventType.FIXITY_CHECK, detail, models.Outcome.WARNING
    )


def correct_record(barcode: str, file: int, content: bytes) -> bool:
    """Return whether `content` is the record as it was written. If so, the catalogue now agrees."""
    rows = models.Record.objects.filter(cartridge__barcode=barcode, file=file)
    if not (record := rows.select_related("cartridge__site").first()):
        return False
    checksum = RecordMap.of(barcode, file, content).checksum
    if record.checksum == checksum:
        return True
    if file == 0:
        what, packages = "the label", _packages_under_label(record, content)
    else:
        what, packages = f"the index record in tape file {file}", _packages_in(record, content)
    if packages is None:
        return False
    with transaction.atomic():
        if rows.filter(checksum=record.checksum).update(checksum=checksum):
            note_correction(f"the checksum of {what} of {barcode}", "the record itself", packages)
    return True


def _packages_under_label(record: models.Record, content: bytes) -> list[UUID] | None:
    """Return the packages last written to the cartridge, or None if the label is not confirmed."""
    label, cartridge = Label.decode(content), record.cartridge
    ours = cartridge.barcode, str(models.Archive.objects.get().id), cartridge.site.name
    if not label or (label.barcode, label.archive, label.site) != ours:
        return None
    as_today = Label(*ours, options().tape.block_size).encode()
    if not (content == as_today or _is_like_another(label, content)):
        return None
    last = cartridge.strips.order_by("-file").values("group")[:1]
    copies = models.Copy.objects.filter(container__pieces__group__in=last)
    return list(copies.values_list("version__package", flat=True))


def _is_like_another(label: Label, content: bytes) -> bool:
    """Return whether the label, but for its names, matches another that the catalogue knows.

    This confirms a label from another release, which carries another recovery program.
    """
    others = models.Record.objects.filter(file=0).exclude(cartridge__barcode=label.barcode)
    rows = others.order_by("pk").values_list(
        "cartridge__barcode", "cartridge__site__name", "checksum"
    )
    program = Label.program_in(content)
    return content == label.encode(program) and any(
        RecordMap(barcode, 0, checksum).matches(
            replace(label, barcode=barcode, site=site).encode(program)
        )
        for barcode, site, checksum in rows.iterator()
    )


def _packages_in(record: models.Record, content: bytes) -> list[UUID] | None:
    """Return the packages that an index lists, or None if the index is not confirmed."""
    if not (index := Index.decode(content)) or index.facts.get("id") != str(record.index_id):
        return None
    twins = models.Record.objects.filter(index_id=record.index_id).exclude(pk=record.pk)
    checksums = set(twins.values_list("checksum", flat=True))
    if record.checksum in checksums:
        return None  # another cartridge has the record that the catalogue expects
    recorded = list(index.histories())
    is_twin = RecordMap.of("", 0, content).checksum in checksums
    if not (is_twin or all(_comparisons(record, index.facts, recorded))):
        return None
    return list(models.Package.objects.in_bulk([UUID(history["id"]) for history in recorded]))


def _comparisons(record: models.Record, facts: Json, recorded: list[Json]) -> Iterator[bool]:
    """Yield, for each thing in an index that never changes, whether the catalogue has it too."""
    yield facts["archive"] == str(models.Archive.objects.get().id)
    if record.group_id:
        yield "group" in facts
    for strip in facts.get("group", {}).get("strips", ()):
        if strip["barcode"] == record.cartridge.barcode:
            own = models.Strip.objects.filter(
                cartridge=record.cartridge, file=strip["file"]
            ).first()
            if own:  # a group that was cut short has fewer blocks than its index says
                yield bytes.fromhex(strip["crc32c"]).startswith(bytes(own.checksums))
            else:
                yield not record.group_id
    if container := facts.get("container"):
        copies = models.Copy.objects.filter(container=container["id"]).order_by("offset")
        if loaded := list(copies.select_related("version", "container")):
            yield container["packages"] == container_facts(loaded[0].container, loaded)["packages"]
        else:
            yield not record.group_id
    today = {history["id"]: history for history in histories([UUID(h["id"]) for h in recorded])}
    for then in recorded:
        yield then["id"] in today and _is_earlier_history(then, today[then["id"]])


def _is_earlier_history(then: Json, now: Json) -> bool:
    events = {event["id"]: event["detail"] for event in now["events"]}
    return (
        then["deleted"] <= now["deleted"]
        and all(version in now["versions"] for version in then["versions"])
        and then["title"] in {version["title"] for version in now["versions"]}
        and all(events.get(event["id"]) == event["detail"] for event in then["events"])
        and all(
            {each["id"] for each in then[key]} <= {each["id"] for each in now[key]}
            for key in ("holds", "deletions")
        )
    )
