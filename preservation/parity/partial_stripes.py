"""Solves a stripe whose blocks are known only in part. Each byte position is its own equation."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, pairwise

from preservation.parity.codec import Block, Codec
from preservation.parity.repair import BlockCheck
from preservation.ranges import Ranges


@dataclass
class Cell:
    """One block of a stripe, with the ranges of it that are known to be right."""

    block: bytearray  # right where it is `known`
    known: Ranges
    guesses: dict[str, bytearray] = field(default_factory=dict)  # whole blocks, by their source

    @property
    def gaps(self) -> list[range]:
        return self.known.gaps_in(range(len(self.block)))

    def learn(self, span: range, block: Block) -> None:
        """Copy `span` from a whole block, and mark it as known."""
        self.block[span.start : span.stop] = block[span.start : span.stop]
        self.known.add(span)

    def filled_from(self, guess: bytes | bytearray) -> bytes:
        """Return the block, with a guess for what is not known."""
        block = bytearray(self.block)
        for gap in self.gaps:
            block[gap.start : gap.stop] = guess[gap.start : gap.stop]
        return bytes(block)


def solve(codec: Codec, cells: Sequence[Cell], vouch: BlockCheck) -> dict[int, bytes]:
    """Fill in all the data that can be derived. Return parity's guess for columns with gaps."""
    while True:
        _rebuild(codec, cells)
        unsolved = [column for column in range(codec.scheme.data) if cells[column].gaps]
        suggested = {c: block for c in unsolved if (block := _suggestion(codec, cells, c))}
        for column in unsolved:
            cell = cells[column]
            guesses: list[bytes | bytearray]
            guesses = [*cell.guesses.values(), *filter(None, [suggested.get(column)])]
            if block := _right_one(list(map(cell.filled_from, guesses)), column, vouch):
                cell.learn(range(len(block)), block)
                break
        else:
            return suggested


def _rebuild(codec: Codec, cells: Sequence[Cell]) -> None:
    """Fill in the data at every position where d cells are known."""
    data = codec.scheme.data
    edges = {edge for cell in cells for run in cell.known for edge in (run.start, run.stop)}
    spans = defaultdict(list)
    for start, stop in pairwise(sorted(edges)):
        known = tuple(column for column, cell in enumerate(cells) if start in cell.known)[:data]
        if len(known) == data and known[-1] >= data:
            spans[known].append(range(start, stop))
    for known, alike in spans.items():
        stripe = [bytes(cell.block) if n in known else None for n, cell in enumerate(cells)]
        for cell, block in zip(cells, codec.rebuild(stripe), strict=False):
            for span in alike:
                cell.learn(span, block)


def _suggestion(codec: Codec, cells: Sequence[Cell], column: int) -> bytes | None:
    """Return the column as parity gives it if the guesses at the other columns are right."""
    others = [n for n, cell in enumerate(cells) if n != column and (cell.guesses or not cell.gaps)]
    chosen = sorted(others, key=lambda n: bool(cells[n].gaps))[: codec.scheme.data]
    if len(chosen) < codec.scheme.data:
        return None
    stripe = [
        cell.filled_from(next(iter(cell.guesses.values()), b"")) if n in chosen else None
        for n, cell in enumerate(cells)
    ]
    return bytes(codec.rebuild(stripe)[column])


def _right_one(guesses: list[bytes], column: int, vouch: BlockCheck) -> bytes | None:
    from preservation.parity.syndromes import splice  # NumPy is slow to load

    is_right = partial(vouch, column)
    spliced = (splice(one, other, is_right) for one, other in combinations(guesses, 2))
    return next(filter(is_right, guesses), None) or next(filter(None, spliced), None)
