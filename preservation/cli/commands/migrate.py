"""Approve a migration plan and run it; or resume, pause, cancel or look at one."""

from argparse import ArgumentParser, Namespace
from typing import Any

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.errors import Unfinished
from preservation.units import counted, format_size


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", type=text, metavar="PLAN_ID", help="from `plan migration`")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--status", action="store_true", help="tell how far it has got, and change nothing")
    add("--pause", action="store_true", help="stop it until it is run again")
    add("--cancel", action="store_true", help="stop it for good")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.planning.migration import control
    from preservation.planning.migration.progress import progress_of
    from preservation.planning.migration.summaries import plan_with_id

    plan, is_run = plan_with_id(given.plan), not (given.status or given.pause or given.cancel)
    try:
        if given.pause:
            control.pause(plan)
        elif given.cancel:
            control.cancel(plan)
        elif is_run:
            with output.progress() as watcher:
                control.carry_out(plan, watcher)
    finally:
        output.report |= progress_of(plan)
        _tell(output.report, output)
    if given.status and output.report["obstacle"]:
        output.say(output.report["obstacle"])
    if is_run:
        _tidy_up(output)


def _tell(report: dict[str, Any], output: Output) -> None:
    output.say(
        f"The plan is {report['state']}: {report['steps_done']} of "
        f"{counted(report['steps'], 'step')}, {format_size(report['bytes_moved'])} of "
        f"{format_size(report['bytes'])}, {counted(len(report['new_cartridges']), 'new cartridge')}"
        f" and {counted(report['mounts'], 'mount')}."
    )
    for want in report["waiting_for"]:
        output.say(want)
    if report["retired"]:
        output.say(f"Retired, and not erased: {' '.join(report['retired'])}.")
    if report["state"] in ("paused", "stalled"):
        output.say(f"To go on: `strongroom migrate {report['id']}`.")


def _tidy_up(output: Output) -> None:
    """Mend any damage that was met at a source, and put the events on the other sites' tapes."""
    from preservation.jobs.runner import run_now

    try:
        with output.progress() as watcher:
            run_now("upkeep", watcher=watcher)
    except Unfinished as obstacle:
        output.report["upkeep"] = str(obstacle)
        output.warn(f"The plan is done, but the upkeep after it must wait. {obstacle}")
