"""What each way of forming vertical groups costs in disk, open cartridges and mounts."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import asdict, fields

from preservation.cli.output import Output
from preservation.forecast.grouping import FormationOutcome, MeanAndPeak, compare_formations
from preservation.forecast.grouping_scenario import GroupingScenario
from preservation.layouts.grouping import Formation
from preservation.parity.scheme import Scheme

_OPTIONS: dict[str, tuple[Callable[[str], object], str, str]] = {
    "families": (int, "F", "how many families write"),
    "scheme": (Scheme.parse, "D+P", "of each group"),
    "regions": (int, "R", "on each cartridge"),
    "batch": (int, "N", "the most regions that one flush brings"),
    "skew": (float, "SHARE", "of the data, for the busiest fifth of the families; 0.2 is even"),
    "slice_width": (int, "N", "data cartridges that a family keeps open in a set of its own"),
    "busy": (float, "TIMES", "the mean rate: from here up, combined gives a family its own sets"),
    "slow": (float, "TIMES", "the mean rate: below this, combined gives a family no set"),
    "rounds": (int, "N", "to measure, each enough to fill a set for every family"),
    "seed": (int, "N", "for the order of flushes"),
}


def configure(parser: ArgumentParser) -> None:
    for field in fields(GroupingScenario):
        kind, metavar, about = _OPTIONS[field.name]
        parser.add_argument(
            f"--{field.name.replace('_', '-')}",
            type=kind,
            default=field.default,
            metavar=metavar,
            help=f"{about} ({field.default or 'D'})",
        )
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    scenario = GroupingScenario(**{name: getattr(given, name) for name in _OPTIONS})
    forecast = compare_formations(scenario)
    output.report |= asdict(forecast)
    output.table(
        ["Formation", "Open groups", "Parity", "Waiting data", "Open cartridges", "Rebuild mounts"],
        map(_row, forecast.outcomes),
    )
    output.say(
        "Each figure is a mean, with its peak in brackets. Parity on disk, and the data that waits "
        "for it, are in cartridges' worth."
    )
    output.say(
        f"Families: {scenario.families}. Scheme: {scenario.scheme}. Slice: {scenario.slice}. "
        f"Regions a cartridge: {scenario.regions}. Skew: {scenario.skew:g}. Seed: {scenario.seed}."
    )
    combined = next(each for each in forecast.outcomes if each.formation is Formation.COMBINED)
    shares = ", ".join(f"{number} {formation}" for formation, number in combined.families.items())
    output.say(f"Under combined: {shares}.")


def _row(outcome: FormationOutcome) -> list[str]:
    return [
        outcome.formation,
        _told(outcome.open_groups),
        _told(outcome.parity_space, peak_digits=1),
        _told(outcome.waiting_data, peak_digits=1),
        _told(outcome.open_cartridges),
        _told(outcome.rebuild_mounts) if outcome.rebuild_mounts else "too few rounds",
    ]


def _told(figure: MeanAndPeak, peak_digits: int = 0) -> str:
    return f"{figure.mean:,.1f} ({figure.peak:,.{peak_digits}f})"
