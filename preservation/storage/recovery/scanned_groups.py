"""Works out from a group's index records where each strip lies, and how complete the group is."""

from dataclasses import replace
from datetime import timedelta
from enum import IntEnum
from functools import cached_property

from preservation.catalogue.models import Cartridge, Group
from preservation.layouts.maps import group_from_json
from preservation.storage.recovery.tape_scan import ScannedCartridge, ScannedIndex, TapeScan
from preservation.storage.writing.containers import record_group
from preservation.tape.index import Json

NOWHERE = 2**31 - 1  # the tape file of a strip that was never written, or has been erased


class GroupCondition(IntEnum):
    """How much of a group was written and found, from worst to best."""

    ABANDONED = 0  # more than p members, or some of its indexes, were never written
    BROKEN = 1  # too few of its cartridges were found
    SHORT = 2  # it can be read, but its write was not finished
    BARE = 3  # it is all there, but has less parity than its target asks for
    WHOLE = 4  # as far as can be told without reading it


class ScannedGroup:
    """One group, as its index records describe it. Only a covering group has more than one."""

    def __init__(self, testimony: TapeScan, accounts: list[ScannedIndex]) -> None:
        # A rebuild describes each container again, and the first description that was read counts.
        firsts = {index.container_id: index for index in reversed(accounts)}
        self.indexes = [index for index in accounts if firsts[index.container_id] is index]
        self.accounts = self.indexes  # its name in 1.0.0
        self._scan = testimony
        self._facts: Json = accounts[0].facts["group"]
        self.id: str = self._facts["id"]
        self._index_count: int = self._facts.get("indexes", 1)
        self._own_files = {code: file for a in accounts for code, file in a.own_files.items()}

    @cached_property
    def places(self) -> dict[tuple[int, int], tuple[str, int]]:
        """The barcode and tape file of each strip, by member and first row."""
        return {
            (strip["member"], strip["first_row"]): self._place(index, strip)
            for index in self.indexes
            for strip in index.facts["group"]["strips"]
        }

    @cached_property
    def condition(self) -> GroupCondition:
        parity = self._facts["parity"]
        unwritten = {barcode for barcode, file in self.places.values() if file == NOWHERE}
        if len(unwritten) > parity or len(self.indexes) < self._index_count:
            return GroupCondition.ABANDONED
        if len(unwritten | self._absent()) > parity:
            return GroupCondition.BROKEN
        if unwritten:
            return GroupCondition.SHORT
        is_bare = parity < self.indexes[0].facts["target"]["parity"]
        return GroupCondition.BARE if is_bare else GroupCondition.WHOLE

    def require_enough(self) -> None:
        """Raise if too many cartridges are still on a shelf: the group would count as damaged."""
        if len(absent := self._absent()) > self._facts["parity"]:
            for barcode in sorted(absent & self._scan.not_brought.keys()):
                raise self._scan.not_brought[barcode]

    def unread_copies(self, account: ScannedIndex) -> dict[str, int]:
        """Return, by barcode, the tape files that should repeat this index but are unreadable."""
        files = {}
        for strip in account.facts["group"]["strips"]:
            barcode, file = self.places[strip["member"], strip["first_row"]]
            if barcode in account.members:
                seen, record = next(iter(account.records.items()), (None, None))
                file += record.file - account.own_files[seen] if seen and record else 1
            else:
                file += 1  # a covered strip's own index
            found = self._scan.cartridges.get(barcode)
            if found and file in found.unexplained:
                files[barcode] = file
        return files

    def record(self) -> None:
        if Group.objects.filter(pk=self.id).exists():
            return
        strips = {}
        for index in self.indexes:
            group, _ = group_from_json(index.whole_facts()["group"])
            for strip in group.strips:
                key = strip.member, strip.first_row
                barcode, file = self.places[key]
                strips[key] = replace(strip, barcode=barcode, file=file)
        barcodes = {strip.barcode for strip in strips.values()}
        record_group(
            replace(group, strips=tuple(strips[key] for key in sorted(strips))),
            Cartridge.objects.in_bulk(barcodes, field_name="barcode"),
        )
        # The groups of one write share its number, so their times must keep their order on tape.
        later = timedelta(microseconds=self._facts["strips"][-1]["file"])
        first = self.indexes[0]
        Group.objects.filter(pk=self.id).update(
            sequence=first.sequence, written_at=first.written_at + later
        )

    def _absent(self) -> set[str]:
        return {barcode for barcode, _ in self.places.values()} - self._scan.cartridges.keys()

    def _place(self, index: ScannedIndex, strip: Json) -> tuple[str, int]:
        moved = self._scan.rebuilt_places.get((self.id, strip["member"], strip["first_row"]))
        return moved or (strip["barcode"], self._file(index, strip))

    def _file(self, index: ScannedIndex, strip: Json) -> int:
        """Return a strip's tape file. Its own cartridge's index is certain, and others' a guess."""
        barcode = strip["barcode"]
        file = self._own_files.get(barcode, int(strip["file"]))
        if not (found := self._scan.cartridges.get(barcode)):
            return file
        if barcode not in index.members:  # covered, and perhaps erased since
            own = found.indexes.get(file + 1)
            is_there = own and (own.container_id == index.container_id or own.group_id == self.id)
            return file if is_there or {file, file + 1} <= found.unexplained else NOWHERE
        is_there = barcode in self._own_files or file in found.unexplained
        return file if is_there and self._indexes_follow(found, file) else NOWHERE

    def _indexes_follow(self, found: ScannedCartridge, strip: int) -> bool:
        """Return whether a strip's write ended: its indexes, or unreadable files, follow it."""
        return all(
            file in found.unexplained
            or (file in found.indexes and found.indexes[file].group_id == self.id)
            for file in range(strip + 1, strip + 1 + self._index_count)
        )


def scanned_groups(scan: TapeScan) -> dict[str, ScannedGroup]:
    """Return every group that the scan found, by id."""
    indexes: dict[str, list[ScannedIndex]] = {}
    for index in scan.in_order():
        if index.group_id:
            indexes.setdefault(index.group_id, []).append(index)
    return {key: ScannedGroup(scan, own) for key, own in indexes.items()}
