"""Place, release or list the legal holds that block deletion."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from preservation.cli.arguments import Subcommands, add_actor, add_package, text
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.output import Output

if TYPE_CHECKING:
    from preservation.catalogue.models import Hold


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    placing = actions.add("place", place, "place a hold on a package")
    add_package(placing)
    placing.add_argument("--reason", type=text, required=True, metavar="TEXT")
    releasing = actions.add("release", release, "release one hold")
    releasing.add_argument("hold", type=text, metavar="HOLD", help="its id, or the start of it")
    for action in (placing, releasing):
        add_actor(action)
    listing = actions.add("list", list_all, "list the holds in force")
    listing.add_argument("--all", action="store_true", help="released ones too")


def place(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, actor=given.actor)
    from preservation.access.summaries import find_package
    from preservation.actions.retention import place_legal_hold

    hold = place_legal_hold(caller, find_package(given.id), given.reason)
    output.report |= _facts(hold)
    output.say(f"Placed the hold {hold} on {hold.package_id}: {hold.package.title}")


def release(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, actor=given.actor)
    from preservation.actions.retention import release_legal_hold
    from preservation.storage.retirement.deletion import deletion_obstacles, find_hold

    release_legal_hold(caller, hold := find_hold(given.hold))
    output.report |= _facts(hold)
    obstacles = deletion_obstacles(hold.package)
    output.say(
        " ".join([f"Released {hold} on {hold.package_id} ({hold.package.title}).", *obstacles])
    )


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Hold

    holds = Hold.objects.all() if given.all else Hold.objects.in_force()
    output.report["holds"] = [_facts(hold) for hold in holds]
    output.table(
        ["Id", "Package", "Placed", "By", "Released by", "Reason"],
        (
            [h, h.package_id, h.placed_at.date(), h.placed_by, h.released_by, h.reason]
            for h in holds
        ),
        if_empty="No hold is in force.",
    )


def _facts(hold: "Hold") -> dict[str, Any]:
    from preservation.storage.ledger.index_facts import hold_facts

    return hold_facts(hold) | {"package": str(hold.package_id)}
