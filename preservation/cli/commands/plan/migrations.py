"""The migration plans that have been made, or one of them in full."""

from argparse import ArgumentParser, Namespace
from operator import attrgetter
from typing import TYPE_CHECKING

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.results import as_data
from preservation.units import format_size

if TYPE_CHECKING:
    from preservation.catalogue.models import MigrationPlan


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("id", type=text, nargs="?", metavar="PLAN_ID")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import MigrationPlan
    from preservation.planning.migration.summaries import outline_plan, plan_with_id

    if given.id:
        print_plan(plan_with_id(given.id), output)
        return
    plans = [outline_plan(plan) for plan in MigrationPlan.objects.select_related("site", "batch")]
    output.report["plans"] = as_data(plans)
    cells = attrgetter("id", "site", "generation", "cartridges_in", "cartridges_out", "state")
    output.table(
        ["Id", "Site", "To", "Old", "New", "State", "Time"],
        ([*cells(plan), f"{plan.created_at:%Y-%m-%d %H:%M}"] for plan in plans),
    )
    if not plans:
        output.say("There is no plan yet. Make one with `strongroom plan migration --site NAME`.")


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
