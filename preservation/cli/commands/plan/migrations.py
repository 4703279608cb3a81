"""The commands `plan migration`, `plan migrations` and `plan figures`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from operator import attrgetter
from typing import TYPE_CHECKING

from preservation.cli.arguments import BARCODES_HELP, text
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.output import Output
from preservation.units import format_size

if TYPE_CHECKING:
    from preservation.catalogue.models import MigrationPlan


def configure_new_plan(parser: ArgumentParser) -> None:
    """What must move at a site and why, and what that will take. Nothing moves until `migrate`."""
    add = parser.add_argument
    add("--site", type=text, required=True, metavar="NAME")
    add("--to", type=text, metavar="GENERATION", help="like LTO-9 (what the site writes now)")
    add("--layout", type=text, metavar="LAYOUT", help="a new one, like stripe:4+2")
    add("--drives", type=int, metavar="N", help="the most that it may hold at a site")
    which = parser.add_mutually_exclusive_group().add_argument
    which("--everything", action="store_true", help="move even what has no reason to")
    which("--batch", type=text, metavar="NAME", help="only this batch, with its striped sets")
    only_one = "only this one, or its striped set; may be repeated"
    which(
        "--cartridge",
        type=text,
        action="append",
        metavar="BARCODE",
        help=f"{only_one}; {BARCODES_HELP}",
    )
    parser.set_defaults(run=make_plan)


def make_plan(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.planning import plan_migration
    from preservation.planning.migration.summaries import plan_with_id

    started = plan_migration(
        caller,
        site=given.site,
        generation=given.to,
        cartridges=given.cartridge or [],
        batch=given.batch or "",
        everything=given.everything,
        layout=given.layout or "",
        drives=given.drives,
    )
    print_plan(plan := plan_with_id(started.result().plan), output)
    if plan.estimate["cartridges_in"]:
        output.say(f"To approve it and run it: `strongroom migrate {plan.id}`.")
    elif not (given.everything or given.batch or given.cartridge):
        output.say("With --everything, what has no reason to move is planned too.")


def configure_figures(parser: ArgumentParser) -> None:
    """The prices and media figures that migrations are planned with: list them, or change them."""
    example = "like LTO-9.cartridge_price=85; with no value, it goes back to its default"
    parser.add_argument("changes", type=_change, nargs="*", metavar="NAME=VALUE", help=example)
    parser.set_defaults(run=list_figures)


def list_figures(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.planning import change_figures
    from preservation.planning.migration.figures import Figures, format_figure

    change_figures(caller, dict(given.changes))
    figures = output.record(Figures().values(), "figures")
    rows = []
    for each in figures:
        standing = "yours" if each.edited else "PLACEHOLDER" if each.placeholder else "default"
        rows.append([each.name, format_figure(each.value), standing, each.about])
    output.table(["Name", "Value", "Standing", "Meaning"], rows)


def _change(given: str) -> tuple[str, str]:
    name, equals, value = text(given).partition("=")
    if not equals:
        raise ArgumentTypeError(f"write NAME=VALUE, like hours_a_day=8, not {given!r}")
    return name, value


def configure_plans(parser: ArgumentParser) -> None:
    """The migration plans that have been made, or one of them in full."""
    parser.add_argument("id", type=text, nargs="?", metavar="PLAN_ID")
    parser.set_defaults(run=list_plans)


def list_plans(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import MigrationPlan
    from preservation.planning.migration.summaries import outline_plan, plan_with_id

    if given.id:
        print_plan(plan_with_id(given.id), output)
        return
    plans = [outline_plan(plan) for plan in MigrationPlan.objects.select_related("site", "batch")]
    output.record(plans, "plans")
    cells = attrgetter("id", "site", "generation", "cartridges_in", "cartridges_out", "state")
    output.table(
        ["Id", "Site", "To", "Old", "New", "State", "Time"],
        ([*cells(plan), f"{plan.created_at:%Y-%m-%d %H:%M}"] for plan in plans),
        if_empty="There is no plan yet. Make one with `strongroom plan migration --site NAME`.",
    )


def print_plan(plan: "MigrationPlan", output: Output) -> None:
    from preservation.planning.migration.summaries import headline, summarise_plan, totals_in_words

    summary = output.record(summarise_plan(plan))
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
