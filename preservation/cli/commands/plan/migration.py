"""What must move at a site and why, and what that will take. Nothing moves until `migrate`."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import text
from preservation.cli.commands.plan.migrations import print_plan
from preservation.cli.opening import open_archive
from preservation.cli.output import Output


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--site", type=text, required=True, metavar="NAME")
    add("--to", type=text, metavar="GENERATION", help="like LTO-9 (what the site writes now)")
    add("--layout", type=text, default=None, metavar="LAYOUT", help="a new one, like stripe:4+2")
    add("--drives", type=int, metavar="N", help="the most that it may hold at a site")
    which = parser.add_mutually_exclusive_group().add_argument
    which("--everything", action="store_true", help="move even what has no reason to")
    which("--batch", type=text, metavar="NAME", help="only this batch, with its striped sets")
    which(
        "--cartridge",
        type=text,
        action="append",
        metavar="BARCODE",
        help="only this one, or its striped set; may be repeated",
    )
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.actions.migrations import plan_migration
    from preservation.cli.caller import CommandCaller
    from preservation.planning.migration.summaries import plan_with_id

    started = plan_migration(
        CommandCaller(None, output=output),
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
