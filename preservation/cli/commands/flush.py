"""Write everything that waits to every site, verify it, and free the spool."""

from argparse import ArgumentParser, Namespace
from typing import Any

from preservation.cli.losses import require_success
from preservation.cli.opening import open_as_caller
from preservation.cli.output import Output
from preservation.results import as_data
from preservation.units import counted


def configure(parser: ArgumentParser) -> None:
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.spool import flush_spool

    output.report |= as_data(flush_spool(caller).result())
    conclude(output.report, output)


def conclude(result: dict[str, Any], output: Output) -> None:
    """Tell how a flush went, and raise unless it went well."""
    output.say(
        f"Preserved {counted(result['preserved'], 'package')}, "
        f"with {counted(result['mounts'], 'mount')} and {counted(result['syncs'], 'sync')}."
    )
    if result["waiting"]:
        output.say(f"Still waiting in the spool: {counted(result['waiting'], 'package')}.")
    require_success(result, output)
