"""Show the spool, or replace one whose disk is gone for good."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import Subcommands, add_yes
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.outcomes import require_success
from preservation.cli.output import Output
from preservation.units import counted, format_size


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser, default=show)
    actions.add("show", show, "say whether it is online, and what waits (the default)")
    replacing = actions.add("replace", replace, "give up an offline spool, and start it anew")
    add_yes(replacing)


def show(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.storage.spool import require_online
    from preservation.storage.upkeep.spool_loss import spool_status

    spool = output.record(spool_status())
    output.say(f"Waiting: {counted(spool.packages, 'package')}, {format_size(spool.used)}.")
    require_online()
    output.say(f"The spool in {spool.path} is online, with {format_size(spool.room)} free.")


def replace(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, yes=given.yes)
    from preservation.actions.upkeep import replace_spool

    spool = output.record(replace_spool(caller).result())
    output.say(f"The spool in {spool.path} is online again.")
    require_success(output.report, output)
