"""The what-if that shows how much syncs slow the writing of a cartridge."""

from collections.abc import Iterator
from dataclasses import dataclass

from preservation.forecast.scheme_costs import (
    ADVISED_SYNCS,
    SYNC_COUNTS,
    SYNC_SECONDS,
    SyncCost,
    sync_cost,
)
from preservation.parity.scheme import Scheme
from preservation.planning.what_ifs.declaration import Inputs, Paragraph, Table, WhatIf
from preservation.planning.what_ifs.inputs import GENERATION, Input, scheme_input
from preservation.tape.generations import Generation
from preservation.units import HOUR, format_size


@dataclass(frozen=True)
class SyncCosts:
    """The time that each number of syncs adds."""

    costs: list[SyncCost]


def _answer(syncs: list[int], seconds: float, scheme: Scheme, generation: Generation) -> SyncCosts:
    return SyncCosts([sync_cost(count, generation, scheme, seconds) for count in syncs])


def _table(found: SyncCosts, given: Inputs) -> Table:
    return Table.of(
        found.costs,
        {
            "Syncs": lambda cost: f"{cost.syncs:,}",
            "Minutes added": lambda cost: f"{cost.sync_seconds / 60:,.1f}",
            "Slower by": lambda cost: f"{cost.slowdown:,.1%}",
            "Data between syncs": lambda cost: format_size(cost.bytes_between),
        },
    )


def _text(found: SyncCosts, given: Inputs) -> Iterator[Paragraph]:
    yield _table(found, given)
    yield (
        f"Without a stop, an {given['generation'].name} cartridge fills in "
        f"{found.costs[0].streaming_seconds / HOUR:.1f} hours. "
        f"Aim for fewer than {ADVISED_SYNCS} syncs."
    )


SYNCS = WhatIf(
    name="syncs",
    title="Syncs",
    question="How much do frequent flushes slow the writing of a cartridge?",
    summary="How much longer a cartridge takes to fill, for each number of syncs.",
    inputs={
        "syncs": Input(
            int, "Syncs on a cartridge", default=list(SYNC_COUNTS), example=ADVISED_SYNCS
        ),
        "seconds": Input(float, "Seconds for each sync", default=SYNC_SECONDS, metavar="S"),
        "scheme": scheme_input(default="1+0"),
        "generation": GENERATION,
    },
    answer=_answer,
    result=SyncCosts,
    table=_table,
    text=_text,
)
