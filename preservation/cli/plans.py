"""Prints a migration plan."""

from typing import TYPE_CHECKING

from preservation.cli.output import Output
from preservation.results import as_data
from preservation.units import format_size

if TYPE_CHECKING:
    from preservation.catalogue.models import MigrationPlan


def print_plan(plan: "MigrationPlan", output: Output) -> None:
    from preservation.planning.migration.summaries import headline, summarise_plan, totals_in_words

    output.report |= as_data(summary := summarise_plan(plan))
    output.say(f"Plan {plan.id} ({plan.state})", "bold")
    output.say(headline(plan))
    if summary.steps:
        output.say()
        output.table(
            ["Step", "Cartridges", "Size", "Read from", "New", "Mounts", "Why"],
            (
                [
                    step.number,
                    " ".join(step.cartridges),
                    format_size(step.bytes),
                    step.source or "",
                    step.cartridges_out,
                    step.mounts,
                    " ".join(reason.sentence for reason in step.reasons),
                ]
                for step in summary.steps
            ),
        )
        output.say()
        for name, words in totals_in_words(plan).items():
            output.say(f"{name:20}{words}")
        output.say()
    for line in summary.assumptions:
        output.say(line)
    for line in summary.warnings:
        output.warn(line)
