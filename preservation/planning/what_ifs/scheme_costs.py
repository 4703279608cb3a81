"""The what-ifs on what a scheme costs: in cartridges, in drive time for a read, and in syncs."""

from collections.abc import Iterator
from dataclasses import dataclass

from preservation.forecast.scheme_costs import (
    ADVISED_SYNCS,
    DISCREPANCY,
    OVERHEAD,
    RATE,
    SCHEMES,
    SYNC_COUNTS,
    SYNC_SECONDS,
    CartridgeCost,
    Efficiency,
    SyncCost,
    cartridge_cost,
    efficiency,
    sync_cost,
)
from preservation.parity.scheme import Scheme
from preservation.planning.what_ifs.declaration import (
    GENERATION,
    Columns,
    Input,
    Inputs,
    Paragraph,
    Table,
    WhatIf,
    scheme_input,
)
from preservation.tape.generations import Generation
from preservation.units import (
    HOUR,
    format_number,
    format_percent,
    format_planning_size,
    parse_planning_size,
)

_USUAL_RATES = "140 for LTO-5, and 400 for LTO-9."


@dataclass(frozen=True)
class CartridgeCosts:
    schemes: list[CartridgeCost]


def _cost_schemes(size: int, scheme: list[Scheme], generation: Generation) -> CartridgeCosts:
    return CartridgeCosts([cartridge_cost(size, each, generation) for each in scheme])


_CARTRIDGE_COLUMNS: Columns[CartridgeCost] = {
    "Scheme": lambda cost: cost.scheme,
    "Cartridges": lambda cost: f"{cost.cartridges:,}",
    "As a mirror": lambda cost: f"{cost.mirror_cartridges:,}",
    "Losses survived": lambda cost: cost.tolerance,
    "Long-run share of a mirror": lambda cost: format_percent(cost.share_of_mirror, 1),
}


def _cartridges_notes(found: CartridgeCosts, given: Inputs) -> Iterator[Paragraph]:
    yield (
        f"For {format_planning_size(given['size'])} on {given['generation'].name}, in whole sets, "
        "uncompressed. A mirror needs one more copy for each loss that it is to survive."
    )


CARTRIDGES = WhatIf(
    name="cartridges",
    title="Cartridges",
    question="How many cartridges does each scheme take, against mirroring?",
    summary="How many cartridges each scheme takes, against mirrors that survive as many losses.",
    inputs={
        "size": Input(
            parse_planning_size,
            "How much is kept",
            "Like 144TB or 2PB. T and TiB are binary.",
            default="1024T",
            metavar="SIZE",
        ),
        "scheme": scheme_input(default=[str(each) for each in SCHEMES], example="8+2"),
        "generation": GENERATION,
    },
    answer=_cost_schemes,
    result=CartridgeCosts,
    table=lambda found, given: Table.of(found.schemes, _CARTRIDGE_COLUMNS),
    notes=_cartridges_notes,
)


@dataclass(frozen=True, kw_only=True)
class DriveEfficiency(Efficiency):
    """The cost of one read, with a note on the source of the default overhead."""

    note: str


def _efficiency_table(found: DriveEfficiency, given: Inputs) -> Table:
    row = {
        "File": f"{given['size_mb']:,.15g} MB",
        "Scheme": given["scheme"],
        "Efficiency": format_percent(found.efficiency, 2),
        "MB/s per drive": format_number(found.effective_rate, 2),
        "Tape-seconds": format_number(found.tape_seconds, 2),
    }
    return Table(list(row), [list(row.values())])


def _efficiency_notes(found: DriveEfficiency, given: Inputs) -> Iterator[Paragraph]:
    yield f"At {given['rate']:g} MB/s, with {given['overhead']:g} s of overhead for each mount."
    yield found.note


EFFICIENCY = WhatIf(
    name="efficiency",
    title="Drive efficiency",
    question="How much of the drives' time goes into reading, "
    "by the size of the file and the scheme?",
    summary="How much of the drives' time goes into reading one file from unmounted cartridges.",
    inputs={
        "size_mb": Input(float, "Size of the file, in MB", required=True, example=16_000),
        "scheme": scheme_input(required=True, example="8+2"),
        "overhead": Input(float, "Seconds for each mount", default=OVERHEAD, metavar="S"),
        "rate": Input(float, "A drive's rate, in MB/s", _USUAL_RATES, default=RATE, metavar="MBPS"),
    },
    answer=lambda **given: DriveEfficiency(**vars(efficiency(**given)), note=DISCREPANCY),
    result=DriveEfficiency,
    table=_efficiency_table,
    notes=_efficiency_notes,
)


@dataclass(frozen=True)
class SyncCosts:
    costs: list[SyncCost]


def _cost_syncs(
    syncs: list[int], seconds: float, scheme: Scheme, generation: Generation
) -> SyncCosts:
    return SyncCosts([sync_cost(count, generation, scheme, seconds) for count in syncs])


_SYNC_COLUMNS: Columns[SyncCost] = {
    "Syncs": lambda cost: f"{cost.syncs:,}",
    "Minutes added": lambda cost: format_number(cost.sync_seconds / 60),
    "Slower by": lambda cost: format_percent(cost.slowdown, 1),
    "Data between syncs": lambda cost: format_planning_size(cost.bytes_between),
}


def _syncs_notes(found: SyncCosts, given: Inputs) -> Iterator[Paragraph]:
    yield (
        f"Without a stop, an {given['generation'].name} cartridge fills in "
        f"{format_number(found.costs[0].streaming_seconds / HOUR)} hours. "
        f"Aim for fewer than {ADVISED_SYNCS} syncs."
    )


SYNCS = WhatIf(
    name="syncs",
    title="Syncs",
    question="How much do frequent small writes slow the filling of a cartridge?",
    summary="How much longer a cartridge takes to fill, for each number of syncs.",
    inputs={
        "syncs": Input(
            int, "Syncs on a cartridge", default=list(SYNC_COUNTS), example=ADVISED_SYNCS
        ),
        "seconds": Input(float, "Seconds for each sync", default=SYNC_SECONDS, metavar="S"),
        "scheme": scheme_input(default="1+0"),
        "generation": GENERATION,
    },
    answer=_cost_syncs,
    result=SyncCosts,
    table=lambda found, given: Table.of(found.costs, _SYNC_COLUMNS),
    notes=_syncs_notes,
)
