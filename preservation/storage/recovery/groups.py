"""Groups as their indexes declare them: where each strip really lies, and what that is worth."""

from dataclasses import replace
from datetime import timedelta
from enum import IntEnum
from functools import cached_property

from preservation.catalogue.models import Cartridge, Group
from preservation.layouts.map_json import group_from_json
from preservation.storage.recovery.testimony import Account, Sighting, Testimony
from preservation.storage.writing.containers import record_group
from preservation.tape.index import Json

NOWHERE = 2**31 - 1  # the tape file of a strip that was never written, or has been erased


class Condition(IntEnum):
    ABANDONED = 0  # more than p members, or some of its indexes, were never written
    BROKEN = 1  # too little of it is at hand
    SHORT = 2  # it can be read, but its write was not finished
    BARE = 3  # it is all there, but has less parity than its target asks for
    WHOLE = 4  # as far as can be told without reading it


class Declaration:
    """One group, from all the indexes that tell of it. Only a covering group has several."""

    def __init__(self, testimony: Testimony, accounts: list[Account]) -> None:
        self.accounts = accounts
        self._testimony = testimony
        self._facts: Json = accounts[0].facts["group"]
        self.id: str = self._facts["id"]
        self._indexes: int = self._facts.get("indexes", 1)
        self._own_files = {code: file for a in accounts for code, file in a.own_files.items()}

    @cached_property
    def places(self) -> dict[tuple[int, int], tuple[str, int]]:
        """The barcode and tape file of each strip, by member and first row."""
        return {
            (strip["member"], strip["first_row"]): (strip["barcode"], self._file(account, strip))
            for account in self.accounts
            for strip in account.facts["group"]["strips"]
        }

    @cached_property
    def condition(self) -> Condition:
        parity = self._facts["parity"]
        unwritten = {barcode for barcode, file in self.places.values() if file == NOWHERE}
        if len(unwritten) > parity or len(self.accounts) < self._indexes:
            return Condition.ABANDONED
        if len(unwritten | self._absent()) > parity:
            return Condition.BROKEN
        if unwritten:
            return Condition.SHORT
        is_bare = parity < self.accounts[0].facts["target"]["parity"]
        return Condition.BARE if is_bare else Condition.WHOLE

    def require_enough(self) -> None:
        """Taken in now, a group that only wants cartridges from a shelf would count as damaged."""
        if len(absent := self._absent()) > self._facts["parity"]:
            for barcode in sorted(absent & self._testimony.not_brought.keys()):
                raise self._testimony.not_brought[barcode]

    def unread_copies(self, account: Account) -> dict[str, int]:
        """Where one of its indexes should lie too, and something else was read."""
        files = {}
        for strip in account.facts["group"]["strips"]:
            barcode, file = self.places[strip["member"], strip["first_row"]]
            if barcode in account.members:
                seen, record = next(iter(account.records.items()), (None, None))
                file += record.file - account.own_files[seen] if seen and record else 1
            else:
                file += 1  # a covered strip's own index
            found = self._testimony.cartridges.get(barcode)
            if found and file in found.unexplained:
                files[barcode] = file
        return files

    def record(self) -> None:
        if Group.objects.filter(pk=self.id).exists():
            return
        strips = {}
        for account in self.accounts:
            group, _ = group_from_json(account.whole_facts()["group"])
            for strip in group.strips:
                key = strip.member, strip.first_row
                strips[key] = replace(strip, file=self.places[key][1])
        barcodes = {strip.barcode for strip in strips.values()}
        record_group(
            replace(group, strips=tuple(strips[key] for key in sorted(strips))),
            Cartridge.objects.in_bulk(barcodes, field_name="barcode"),
        )
        # The groups of one write share its number, so their times must keep their order on tape.
        later = timedelta(microseconds=self._facts["strips"][-1]["file"])
        first = self.accounts[0]
        Group.objects.filter(pk=self.id).update(
            sequence=first.sequence, written_at=first.written_at + later
        )

    def _absent(self) -> set[str]:
        return {barcode for barcode, _ in self.places.values()} - self._testimony.cartridges.keys()

    def _file(self, account: Account, strip: Json) -> int:
        """Only a cartridge's own index is sure; the others' is a good guess."""
        barcode = strip["barcode"]
        file = self._own_files.get(barcode, int(strip["file"]))
        if not (found := self._testimony.cartridges.get(barcode)):
            return file
        if barcode not in account.members:  # covered, and perhaps erased since
            own = found.indexes.get(file + 1)
            is_there = own and own.container_id == account.container_id
            return file if is_there or {file, file + 1} <= found.unexplained else NOWHERE
        is_there = barcode in self._own_files or file in found.unexplained
        return file if is_there and self._indexes_follow(found, file) else NOWHERE

    def _indexes_follow(self, found: Sighting, strip: int) -> bool:
        """Or else something unreadable in their places. Otherwise the write was cut short."""
        return all(
            file in found.unexplained
            or (file in found.indexes and found.indexes[file].group_id == self.id)
            for file in range(strip + 1, strip + 1 + self._indexes)
        )


def declarations(testimony: Testimony) -> dict[str, Declaration]:
    """Every group, by id."""
    accounts: dict[str, list[Account]] = {}
    for account in testimony.in_order():
        if account.group_id:
            accounts.setdefault(account.group_id, []).append(account)
    return {key: Declaration(testimony, own) for key, own in accounts.items()}
