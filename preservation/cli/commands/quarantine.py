"""List or discard infected deposits."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from preservation.cli.arguments import Subcommands, text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.units import format_size


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser, default=list_all)
    actions.add("list", list_all, "list the deposits in quarantine (the default)")
    discarding = actions.add("discard", discard_one, "delete a quarantined deposit for good")
    discarding.add_argument("id", type=text, metavar="ID", help="its id, or the start of it")


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.ingest.quarantine import in_quarantine

    deposits = in_quarantine()
    output.report["quarantined"] = [asdict(held) | {"path": held.bag} for held in deposits]
    output.table(
        ["Id", "Date", "Family", "Size", "Deposit", "Found"],
        (
            [
                held.id,
                held.at.partition("T")[0],
                held.family,
                format_size(held.bytes),
                held.name,
                "\n".join(f"{found['file']}: {found['signature']}" for found in held.findings),
            ]
            for held in deposits
        ),
        if_empty="Nothing is in quarantine.",
    )


def discard_one(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.ingest.quarantine import discard

    held = discard(given.id)
    output.report["discarded"] = held.id
    output.say(f"Discarded {held.name} ({held.id}).")
