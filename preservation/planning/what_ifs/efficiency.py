"""The what-if that shows how much of the drives' time goes into reading one file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from preservation.forecast.scheme_costs import DISCREPANCY, OVERHEAD, RATE, Efficiency, efficiency
from preservation.planning.what_ifs.declaration import Inputs, Paragraph, Table, WhatIf
from preservation.planning.what_ifs.inputs import Input, scheme_input

_USUAL_RATES = "140 for LTO-5, and 400 for LTO-9."


@dataclass(frozen=True, kw_only=True)
class DriveEfficiency(Efficiency):
    """The cost of one read, with a note on the source of the default overhead."""

    note: str


def _answer(**given: Any) -> DriveEfficiency:
    return DriveEfficiency(**vars(efficiency(**given)), note=DISCREPANCY)


def _table(found: DriveEfficiency, given: Inputs) -> Table:
    row = {
        "File": f"{given['size_mb']:,.15g} MB",
        "Scheme": given["scheme"],
        "Efficiency": f"{found.efficiency:.2%}",
        "MB/s per drive": f"{found.effective_rate:,.2f}",
        "Tape-seconds": f"{found.tape_seconds:,.2f}",
    }
    return Table(list(row), [list(row.values())])


def _text(found: DriveEfficiency, given: Inputs) -> Iterator[Paragraph]:
    yield _table(found, given)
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
        "rate": Input(
            float, "A drive's rate, in MB/s", _USUAL_RATES, default=RATE, metavar="MBPS"
        ),
    },
    answer=_answer,
    result=DriveEfficiency,
    table=_table,
    text=_text,
)
