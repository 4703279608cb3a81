"""The what-if that simulates each way of forming vertical groups."""

from collections.abc import Iterator
from dataclasses import replace

from preservation.forecast.grouping import (
    FormationOutcome,
    GroupingForecast,
    MeanAndPeak,
    compare_formations,
)
from preservation.forecast.grouping_model import EVEN, GroupingScenario
from preservation.layouts.grouping import Formation
from preservation.planning.what_ifs import declaration
from preservation.units import format_number

GROUPING_JOB = "compare formations"

_DEFAULTS = vars(GroupingScenario()) | {"scheme": str(GroupingScenario.scheme)}
_INPUTS = {
    "families": declaration.Input(int, "Families"),
    "scheme": declaration.scheme_input(),
    "regions": declaration.Input(int, "Regions on a cartridge"),
    "batch": declaration.Input(int, "Most regions written at a time"),
    "skew": declaration.Input(
        float, "Share of the busiest fifth", f"Of all data. At {EVEN}, the families are alike."
    ),
    "slice_width": declaration.Input(
        int, "Slice width", "Data cartridges open in a family's own set (d)."
    ),
    "busy": declaration.Input(
        float, "Busy rate", "Times the mean. From here up, combined gives a family its own sets."
    ),
    "slow": declaration.Input(
        float, "Slow rate", "Times the mean. Below it, combined gives a family no set."
    ),
    "rounds": declaration.Input(int, "Rounds", "Each would fill a set for every family."),
    "seed": declaration.Input(int, "Seed", "Draws the order of the writes."),
}


_COLUMNS: declaration.Columns[FormationOutcome] = {
    "Formation": lambda outcome: outcome.formation,
    "Parity": lambda outcome: _cell(outcome.parity_space),
    "Rebuild mounts": lambda outcome: _cell(outcome.rebuild_mounts),
    "Waiting data": lambda outcome: _cell(outcome.waiting_data),
    "Open groups": lambda outcome: _cell(outcome.open_groups),
    "Open cartridges": lambda outcome: _cell(outcome.open_cartridges),
}


def _cell(figure: MeanAndPeak | None) -> str:
    if not figure:
        return "too few rounds"
    return f"{format_number(figure.mean)} ({format_number(figure.peak).removesuffix('.0')})"


def _notes(found: GroupingForecast, given: declaration.Inputs) -> Iterator[declaration.Paragraph]:
    scenario = found.scenario
    yield (
        "Each figure is a mean, with its peak in brackets. Parity on disk, and the data that waits "
        "for it, are in cartridges' worth."
    )
    yield (
        f"Families: {scenario.families}. Scheme: {scenario.scheme}. Slice: {scenario.slice}. "
        f"Regions a cartridge: {scenario.regions}. Skew: {scenario.skew:g}. Seed: {scenario.seed}."
    )
    combined = next(each for each in found.outcomes if each.formation is Formation.COMBINED)
    shares = ", ".join(f"{number} {formation}" for formation, number in combined.families.items())
    yield f"Under combined: {shares}."


GROUPING = declaration.WhatIf(
    name="grouping",
    title="Group formation",
    question="How much disk, and how many mounts for a rebuild, "
    "does each way of forming vertical groups take?",
    summary="What each way of forming vertical groups costs in disk, open cartridges and mounts.",
    inputs={name: replace(each, default=_DEFAULTS[name]) for name, each in _INPUTS.items()},
    answer=lambda **given: compare_formations(GroupingScenario(**given)),
    result=GroupingForecast,
    table=lambda found, given: declaration.Table.of(found.outcomes, _COLUMNS),
    notes=_notes,
    job=GROUPING_JOB,
    check=GroupingScenario,
)
