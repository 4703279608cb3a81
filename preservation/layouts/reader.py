"""The one reader. It works on groups, and knows no layout by name.

What lies in columns of its own is read from those alone, one cartridge after another, which takes
one drive and no disk. Only the rows that need parity are read as whole stripes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from preservation.layouts.feed import Feed
from preservation.layouts.maps import GroupMap, PieceMap, StripMap
from preservation.layouts.rows import RowReader
from preservation.packages.assembly import Trust
from preservation.parity.codec import Block
from preservation.ranges import Ranges, overlap


@dataclass(frozen=True)
class Want:
    """Some of a container's bytes from one piece, and who gets them, by container offset."""

    group: GroupMap
    piece: PieceMap
    span: range
    deliver: Callable[[int, Block, Trust], None]
    turn: int = 0  # on its cartridges. Wants that share rows there must share a turn.

    @cached_property
    def rows(self) -> range:
        return self.piece.rows_of(self.span, self.group.geometry.block_size)

    def members(self, *, thorough: bool) -> range:
        """Those that a healthy read needs. Rotating parity passes under the head in any case."""
        geometry = self.group.geometry
        return range(geometry.scheme.width) if thorough or geometry.rotating else self.piece.columns

    def strips(self, *, thorough: bool) -> list[StripMap]:
        """Those of its members that reach into its rows."""
        members, size = self.members(thorough=thorough), self.group.geometry.block_size
        strips = (strip for strip in self.group.strips if strip.member in members)
        return [strip for strip in strips if overlap(strip.rows(size), self.rows)]


def read(feed: Feed, wants: Iterable[Want], *, thorough: bool = False) -> None:
    """Deliver every want. Each cartridge is read by turn, and then by the first naming of groups.

    A thorough read takes in parity even where it has cartridges of its own. Damage is mended as
    far as the group allows, and noted in `feed.damage`.
    """
    failed = _sweep(_passes(feed, [want for want in wants if want.rows], thorough))
    _sweep([_Pass(feed, wanted, whole=True) for wanted in _by_group(failed)])
    feed.finish()


class _Pass:
    """One run down the rows of a group: over whole stripes, or over the wants' own columns."""

    def __init__(self, feed: Feed, wants: Sequence[Want], *, whole: bool) -> None:
        self.turn = wants[0].turn
        self._feed = feed
        self._group = wants[0].group
        self._wants = sorted(wants, key=lambda want: (want.rows.start, want.span.start))
        self._rows = Ranges(want.rows for want in wants)
        self._members = wants[0].members(thorough=whole)
        self._whole = len(self._members) == self._group.geometry.scheme.width

    def announce(self) -> None:
        for strip in self._group.strips:
            if strip.member in self._members:
                for run in self._rows:
                    self._feed.expect(self._group, strip, run)

    def read(self) -> list[Want]:
        """Returns what its own columns could not give."""
        reader = RowReader(self._feed, self._group)
        fetch = reader.mended if self._whole else reader.sound
        failed: defaultdict[int, Ranges] = defaultdict(Ranges)
        for row, active in self._wants_by_row():
            data = fetch(row, {column for _, want in active for column in want.piece.columns})
            for number, want in active:
                for column, held in want.piece.blocks_in(row, self._group.geometry.block_size):
                    part = overlap(held, want.span)
                    if part and column in data:
                        block, trust = data[column]
                        cut = slice(part.start - held.start, part.stop - held.start)
                        want.deliver(part.start, memoryview(block)[cut], trust)
                    elif part:
                        failed[number].add(part)
        return [replace(self._wants[n], span=span) for n in failed for span in failed[n]]

    def _wants_by_row(self) -> Iterator[tuple[int, list[tuple[int, Want]]]]:
        waiting = list(enumerate(self._wants))[::-1]
        active = []
        for row in self._rows_at_hand():
            while waiting and waiting[-1][1].rows.start == row:
                active.append(waiting.pop())
            yield row, active
            active = [(number, want) for number, want in active if want.rows.stop > row + 1]

    def _rows_at_hand(self) -> Iterator[int]:
        size = self._group.geometry.block_size
        step = self._feed.rows_ahead(len(self._members), size)
        for run in self._rows:
            for first in range(0, len(run), step):
                rows = run[first : first + step]
                strips = [s for m in self._members if (s := self._group.strip_of(m, rows.start))]
                self._feed.read_ahead(strips, rows, size)
                yield from rows


def _sweep(passes: Sequence[_Pass]) -> list[Want]:
    for each in passes:
        each.announce()
    return [want for each in passes for want in each.read()]


def _passes(feed: Feed, wants: Sequence[Want], thorough: bool) -> list[_Pass]:
    """First what is known to need whole stripes, and then the rest, by cartridge."""
    passes = []
    lanes: defaultdict[str, defaultdict[tuple[int, str, range], list[Want]]]
    lanes = defaultdict(lambda: defaultdict(list))
    for wanted in _by_group(wants):
        striped = Ranges(want.rows for want in wanted if thorough or _needs_parity(feed, want))
        if along := [want for want in wanted if striped.overlaps(want.rows)]:
            passes.append(_Pass(feed, along, whole=True))
        for want in wanted:
            if not striped.overlaps(want.rows):
                barcode = next((strip.barcode for strip in want.strips(thorough=False)), "")
                lanes[barcode][want.turn, want.group.id, want.piece.columns].append(want)
    by_cartridge = (
        [_Pass(feed, lane, whole=False) for lane in on.values()] for on in lanes.values()
    )
    return [each for some in (passes, *by_cartridge) for each in sorted(some, key=lambda p: p.turn)]


def _needs_parity(feed: Feed, want: Want) -> bool:
    strips = want.strips(thorough=False)
    return want.group.geometry.rotating or any(feed.lacks(strip.barcode) for strip in strips)


def _by_group(wants: Iterable[Want]) -> Iterable[list[Want]]:
    """Fixed columns have turns of their own, so only a rotating group is divided by turn."""
    groups = defaultdict(list)
    for want in wants:
        groups[want.group.id, want.turn if want.group.geometry.rotating else 0].append(want)
    return groups.values()
