"""Write everything that waits to every site, verify it, and free the spool."""

from argparse import ArgumentParser, Namespace

from preservation.cli.opening import open_as_caller
from preservation.cli.outcomes import report_flush
from preservation.cli.output import Output


def configure(parser: ArgumentParser) -> None:
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.upkeep import flush_spool

    output.record(flush_spool(caller).result())
    report_flush(output.report, output)
