"""See which cartridges the operator is asked for, and answer."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import Subcommands, text
from preservation.cli.opening import find_site, open_archive, open_as_caller
from preservation.cli.output import Output


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser, default=list_open)
    listing = actions.add("list", list_open, "list the open requests (the default)")
    listing.add_argument("--site", type=text, metavar="NAME", help="only this site's")
    confirming = actions.add("done", confirm, "say that you have done as asked")
    declining = actions.add("decline", decline, "make the job do without the cartridge")
    for action in (confirming, declining):
        action.add_argument("id", type=int, metavar="ID")


def list_open(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.filters.storage import RequestFilter, awaited_requests
    from preservation.storage.operator_requests import summarise_request

    site = find_site(given.site) if getattr(given, "site", None) else None
    asked = RequestFilter({"site": site}, awaited_requests()).qs
    output.record([summarise_request(request) for request in asked], "requests")
    output.table(
        ["Id", "Time", "For", "State", "Request"],
        (
            [
                r.pk,
                f"{r.created_at:%Y-%m-%d %H:%M}",
                r.job.kind if r.job else "schedule",
                r.state,
                r.words,
            ]
            for r in asked
        ),
        if_empty="Nothing is asked of the operator.",
    )


def confirm(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.jobs import answer_request
    from preservation.storage.operator_requests import summarise_request

    request = answer_request(caller, given.id, done=True)
    output.record(summarise_request(request))
    output.say(f"Request {given.id} is marked as done.")


def decline(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.jobs import answer_request
    from preservation.storage.operator_requests import summarise_request

    request = answer_request(caller, given.id, done=False)
    output.record(summarise_request(request))
    output.say(f"Request {given.id} is declined. {request.cartridge} is not written off.")
