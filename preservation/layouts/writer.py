"""Writes groups to a set of cartridges, with one sync for each cartridge.

The drives write in parallel, but keep in step row by row, so none runs on past the row at which
another ends. With fewer drives than members, the same groups are written in several passes. The
first member to meet the end of its cartridge ends the group for all: rows that earlier passes
wrote beyond that point are dead space.
"""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from preservation.layouts.maps import GroupMap, Plan, StripMap, checksum, group_to_json
from preservation.layouts.stripe_buffer import ContainerBytes, buffered_stripes
from preservation.tape.appending import Appender, KnownEnd, RecordMap
from preservation.tape.errors import CartridgeMissing
from preservation.tape.held_drives import HeldDrives
from preservation.tape.index import Index


@dataclass(frozen=True)
class WriteOrder:
    """An index record to write, after the group that it describes if there is one."""

    index: Index
    content: tuple[Plan, ContainerBytes] | None = None


@dataclass
class WriteResult:
    """An order as it reached tape. `plan` is cut short if the cartridges ended."""

    order: WriteOrder
    plan: Plan | None
    id: str = field(default_factory=lambda: str(uuid.uuid4()))  # of the index, and of the group
    group: GroupMap | None = None
    records: list[RecordMap] = field(default_factory=list)


class SetWriter:
    def __init__(
        self,
        deck: HeldDrives,
        ends: Sequence[KnownEnd],
        advance: Callable[[int], None],
        buffer_size: int,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        """`should_stop` is asked between orders, and ends the write as a full cartridge does."""
        self._should_stop = should_stop
        self.appenders: dict[int, Appender] = {}
        self._deck = deck
        self._ends = ends
        self._advance = advance
        self._buffer_size = buffer_size
        self._first_files = [max(end.files, 1) for end in ends]  # a guess, until it is mounted

    def write(self, orders: Sequence[WriteOrder]) -> list[WriteResult]:
        """Write and sync as many of the orders as fit, the last perhaps in part."""
        barcodes = [end.label.barcode for end in self._ends]
        for barcode in set(barcodes) - self._deck.present:
            raise CartridgeMissing(barcode)
        done = [WriteResult(order, order.content[0] if order.content else None) for order in orders]
        members = sorted(range(len(barcodes)), key=lambda m: barcodes[m] not in self._deck.mounted)
        while members:
            self._deck.turn_to(barcodes[members[0]])
            taken = [member for member in members if self._deck.takes(barcodes[member])]
            self._pass(together := taken[: len(self._deck.drives) or 1], done)
            members = [member for member in members if member not in together]
        return done

    def _pass(self, members: list[int], done: list[WriteResult]) -> None:
        ends = [self._ends[member] for member in members]
        drives = self._deck.mount_together([end.label.barcode for end in ends])
        starts = [
            partial(Appender, drive, end, self._deck.landmarks[end.label.barcode])
            for drive, end in zip(drives, ends, strict=True)
        ]
        appenders = dict(zip(members, self._deck.at_once(starts), strict=True))
        is_first = not self.appenders  # to stop in a later pass would leave dead space
        self.appenders |= appenders
        for member, appender in appenders.items():
            self._first_files[member] = appender.file

        files_before = 0
        for number, written in enumerate(done, start=1):
            facts = {"id": written.id, **written.order.index.facts}
            if written.plan and written.order.content:
                written.plan, written.group = self._write_group(
                    written.id, written.plan, written.order.content[1], appenders, files_before
                )
                facts["group"] = group_to_json(written.group, written.plan)
            index = replace(written.order.index, facts=facts).encode()
            written.records += self._deck.at_once(
                [partial(each.write_record, index) for each in appenders.values()]
            )
            files_before += 2 if written.group else 1
            is_full = any(appender.near_end for appender in appenders.values())
            if is_full or (is_first and number < len(done) and self._should_stop()):
                del done[number:]
        self._deck.at_once([partial(self._deck.sync, each.barcode) for each in appenders.values()])

    def _write_group(
        self,
        group_id: str,
        plan: Plan,
        container: ContainerBytes,
        appenders: dict[int, Appender],
        files_before: int,
    ) -> tuple[Plan, GroupMap]:
        lengths = [0] * len(self._ends)
        checksums = [bytearray() for _ in self._ends]
        stripes = buffered_stripes(plan, container, self._buffer_size)
        for rows, blocks in enumerate(stripes, start=1):
            for member, block in enumerate(blocks):
                if block:
                    lengths[member] += len(block)
                    checksums[member] += checksum(block)
            self._deck.at_once(
                [partial(a.write, blocks[m]) for m, a in appenders.items() if blocks[m]]
            )
            self._advance(sum(len(blocks[member]) for member in appenders))
            if any(appender.near_end for appender in appenders.values()):
                plan = plan.first(rows)
                break
        for appender in appenders.values():
            appender.end_file()
        strips = tuple(
            StripMap(
                member,
                end.label.barcode,
                self._first_files[member] + files_before,
                lengths[member],
                bytes(checksums[member]),
            )
            for member, end in enumerate(self._ends)
        )
        return plan, GroupMap(group_id, plan.geometry, strips)
