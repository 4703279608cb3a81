"""Finds the index records that could not be read, and may have held facts that no other has."""

from preservation.catalogue.models import Alert, Cartridge, CartridgeState
from preservation.storage.ledger.stale_catalogue import RESTORED
from preservation.storage.recovery.tape_scan import ScannedIndex, TapeScan
from preservation.tape.index import MAGIC

ALERT = "index_unreadable"

_TAR_BLOCK = 512  # every block of every strip is a multiple of this


def may_be_index(first_block: bytes, *, is_ours: bool) -> bool:
    """Return whether a tape file may be an index, by its first block (empty if unreadable)."""
    if not first_block or first_block.startswith(MAGIC) or b'"written_at": ' in first_block[:512]:
        return True
    return is_ours and len(first_block) % _TAR_BLOCK != 0


def record_unread(scan: TapeScan, barcode: str, damaged: set[int]) -> str:
    """Record which of a cartridge's damaged index records were the only ones of their kind.

    Returns the problem to report, which is empty if there is none or a person has acknowledged it.
    """
    cartridge = Cartridge.objects.get(barcode=barcode)
    unknown = {file for file in damaged if not _was_written_by_us(scan, cartridge, file)}
    files = [f for f in sorted(unknown) if not _is_repeated_elsewhere(scan, barcode, f, unknown)]
    if files != cartridge.unread_indexes:
        cartridge.unread_indexes = files
        cartridge.save(update_fields=["unread_indexes"])
    if not files or is_acknowledged(cartridge):
        return ""
    return (
        f"{describe(cartridge)} Check recent deletions, holds and retention dates against your "
        "own records, then acknowledge the alert."
    )


def describe(cartridge: Cartridge) -> str:
    files = ", ".join(map(str, cartridge.unread_indexes))
    return (
        f"These tape files of {cartridge} cannot be read, and may be index records: {files}. "
        "A package, version, deletion, hold or retention date that only they recorded is not in "
        "the database."
    )


def alert_subject(cartridge: Cartridge) -> str:
    return f"{cartridge} {cartridge.unread_indexes[-1]}"


def is_acknowledged(cartridge: Cartridge) -> bool:
    alerts = Alert.objects.filter(kind=ALERT, subject=alert_subject(cartridge))
    return alerts.exclude(acknowledged_at=None).exists()


def _was_written_by_us(scan: TapeScan, cartridge: Cartridge, file: int) -> bool:
    """Return whether this catalogue wrote the file itself, and so knows whatever it said."""
    if file in cartridge.unread_indexes:
        return False
    if file >= cartridge.files:
        is_current = cartridge.state != CartridgeState.AHEAD
        is_current &= not cartridge.site.library.get(RESTORED)
        return is_current and bool(cartridge.unfinished_writes)
    # Unless the cartridge has been erased and used again.
    found = scan.cartridges[cartridge.barcode].indexes
    known = cartridge.records.exclude(index_id=None).values_list("file", "index_id")
    return all(found[number].id == str(index) for number, index in known if number in found)


def _is_repeated_elsewhere(scan: TapeScan, barcode: str, file: int, damaged: set[int]) -> bool:
    found = scan.cartridges[barcode]
    start = max((number for number in found.indexes if number < file), default=0)
    stop = min((number for number in found.indexes if number > file), default=found.files)
    before, after = found.indexes.get(start), found.indexes.get(stop)
    if (start + 1, _repeat(before)) == (file, 1) or (stop - 1, _repeat(after)) == (file, 2):
        return True
    # A rebuild repeats what its set's other cartridges hold, and ends by repeating its own claims.
    if (before and before.replaces and before.group_id) or (after and after.replaces):
        return True
    # The indexes of a covering group only repeat what the data cartridges hold.
    for index in filter(None, (before, after)):
        strip = index.own_files.get(barcode, file)
        if index.covers and strip < file <= strip + index.facts["group"]["indexes"]:
            return True
    between = sum(start < number < stop for number in damaged)
    if _read_on_other_members(scan, barcode, before, after) >= between:
        return True
    # Where custody events are written twice, a record that is not repeated held only others.
    if not before or "repeat" not in before.facts or before.facts["target"]["parity"]:
        return False
    family = before.facts["family"]["name"]
    elsewhere = (index for index in scan.indexes.values() if index.site != before.site)
    return between == 1 and any(index.facts["family"]["name"] == family for index in elsewhere)


def _repeat(index: ScannedIndex | None) -> int:
    return int(index.facts.get("repeat", 0)) if index else 0


def _read_on_other_members(
    scan: TapeScan, barcode: str, before: ScannedIndex | None, after: ScannedIndex | None
) -> int:
    """Count the journal records that should lie on the cartridge between these two indexes."""
    indexes = scan.in_order()
    ids = [index.id for index in indexes]
    start = ids.index(before.id) + 1 if before else 0
    return sum(
        barcode in index.members and barcode not in index.records and not index.group_id
        for index in indexes[start : ids.index(after.id) if after else None]
    )
