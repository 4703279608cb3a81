"""Request the deletion of a package, or decide on someone else's request."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from preservation.cli.arguments import Subcommands, add_actor, add_package, text
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.output import Output

if TYPE_CHECKING:
    from preservation.catalogue.models import Deletion


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    requesting = actions.add("request", request, "ask for a package to be deleted")
    requesting.add_argument("--reason", type=text, required=True, metavar="TEXT")
    approving = actions.add("approve", approve, "delete it, for good")
    declining = actions.add("decline", decline, "refuse the request, or withdraw it")
    declining.add_argument("--remark", type=text, metavar="TEXT")
    for action in (requesting, approving, declining):
        add_package(action)
        add_actor(action)
    listing = actions.add("list", list_all, "list the requests that wait")
    listing.add_argument("--all", action="store_true", help="decided ones too")


def request(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, actor=given.actor)
    from preservation.access.summaries import find_package
    from preservation.actions.retention import request_deletion

    package = find_package(given.id)
    output.report |= _facts(request_deletion(caller, package, given.reason))
    output.say(f"Requested the deletion of {package}: {package.title}")
    output.say("Another admin or archivist must now run `strongroom delete approve`.")


def approve(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, actor=given.actor)
    from preservation.access.summaries import find_package
    from preservation.actions.retention import approve_deletion
    from preservation.storage.retirement.deletion import open_request

    approve_deletion(caller, deletion := open_request(package := find_package(given.id)))
    output.report |= _facts(deletion)
    output.say(f"Deleted {package}: {package.title}")
    output.say(
        "`strongroom serve` or the next `strongroom flush` records that on tape. "
        "Any bytes on tape stay there until their cartridges are repacked and erased."
    )


def decline(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, actor=given.actor)
    from preservation.access.summaries import find_package
    from preservation.actions.retention import decline_deletion
    from preservation.storage.retirement.deletion import open_request

    deletion = open_request(package := find_package(given.id))
    decline_deletion(caller, deletion, given.remark or "")
    output.report |= _facts(deletion)
    output.say(f"Declined. Package {package} ({package.title}) is kept.")


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Deletion, DeletionState

    deletions = Deletion.objects.select_related("package")
    if not given.all:
        deletions = deletions.filter(state=DeletionState.REQUESTED)
    output.report["deletions"] = [_facts(deletion) for deletion in deletions]
    output.table(
        ["Id", "State", "Requested by", "Decided by", "Title", "Reason"],
        (
            [d.package_id, d.state, d.requested_by, d.decided_by, d.package.title, d.reason]
            for d in deletions
        ),
        if_empty="No request is waiting.",
    )


def _facts(deletion: "Deletion") -> dict[str, Any]:
    from preservation.storage.ledger.index_facts import deletion_facts
    from preservation.storage.retirement.deletion import extent_of

    extent = vars(extent_of(deletion.package))
    return deletion_facts(deletion) | {"package": str(deletion.package_id), "extent": extent}
