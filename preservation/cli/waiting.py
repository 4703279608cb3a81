"""After a change that calls for new copies: make them now, or say who will."""

from argparse import ArgumentParser, Namespace

from preservation.cli.commands.flush import conclude
from preservation.cli.output import Output
from preservation.results import as_data


def add_wait(parser: ArgumentParser) -> None:
    parser.add_argument("--wait", action="store_true", help="make the missing copies now")


def catch_up(given: Namespace, output: Output) -> None:
    from preservation.storage.upkeep.flush import flush_all

    if not given.wait:
        output.say("`strongroom serve` makes any missing copies, and so does `strongroom flush`.")
        return
    with output.progress() as watcher:
        result = output.report["flush"] = as_data(flush_all(watcher))
    if not (result["unfinished"] or result["lost"]):
        output.say("Every package has the copies that its policy asks for.")
    else:
        conclude(result, output)
