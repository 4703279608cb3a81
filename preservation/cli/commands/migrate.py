"""Approve a migration plan and run it; or resume, pause, cancel or look at one."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import add_yes, text
from preservation.cli.opening import open_as_caller
from preservation.cli.output import Output
from preservation.errors import Unfinished
from preservation.planning.migration.results import MigrationProgress
from preservation.units import counted, format_size


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", type=text, metavar="PLAN_ID", help="from `plan migration`")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--status", action="store_true", help="tell how far it has got, and change nothing")
    add("--pause", action="store_true", help="stop it until it is run again")
    add("--cancel", action="store_true", help="stop it for good")
    add_yes(parser)
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, yes=given.yes)
    from preservation.actions.planning import accept_plan, cancel_plan, pause_plan
    from preservation.planning.migration import control
    from preservation.planning.migration.summaries import plan_progress, plan_with_id

    plan, is_run = plan_with_id(given.plan), not (given.status or given.pause or given.cancel)
    try:
        if given.pause:
            pause_plan(caller, plan)
        elif given.cancel:
            cancel_plan(caller, plan)
        elif is_run:
            output.record(accept_plan(caller, plan))
            with output.progress() as watcher:
                control.carry_out(plan, watcher)
    finally:
        progress = output.record(plan_progress(plan))
        _print(progress, output)
    if given.status and progress.obstacle:
        output.say(progress.obstacle)
    if is_run:
        _run_upkeep(output)


def _print(progress: MigrationProgress, output: Output) -> None:
    output.say(
        f"The plan is {progress.state}: {progress.steps_done} of "
        f"{counted(progress.steps, 'step')}, {format_size(progress.bytes_moved)} of "
        f"{format_size(progress.bytes)}, {counted(len(progress.new_cartridges), 'new cartridge')}"
        f" and {counted(progress.mounts, 'mount')}."
    )
    for request in progress.waiting_for:
        output.say(request)
    if progress.retired:
        output.say(f"Retired, and not erased: {' '.join(progress.retired)}.")
    if progress.state in ("paused", "stalled"):
        output.say(f"To go on: `strongroom migrate {progress.id}`.")


def _run_upkeep(output: Output) -> None:
    """Repair any damage that was met at a source, and write the events to the other sites."""
    from preservation.jobs.runner import run_now

    try:
        with output.progress() as watcher:
            run_now("upkeep", watcher=watcher)
    except Unfinished as obstacle:
        output.report["upkeep"] = str(obstacle)
        output.warn(f"The plan is done, but the upkeep after it must wait. {obstacle}")
