"""Manage tokens for the REST API."""

from argparse import ArgumentParser, Namespace
from datetime import datetime

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.output import Output
from preservation.results import as_data
from preservation.units import parse_duration


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    creating = actions.add_parser("create", help="make a token, which is shown only once")
    creating.add_argument("user", type=text, metavar="USER")
    creating.add_argument("--lifetime", type=parse_duration, metavar="TIME", help="such as 90d")
    creating.set_defaults(run=create)
    listing = actions.add_parser("list", help="list the tokens")
    listing.add_argument("user", nargs="?", type=text, metavar="USER")
    listing.set_defaults(run=list_all)
    revoking = actions.add_parser("revoke", help="end a token")
    revoking.add_argument("prefix", type=text, metavar="PREFIX", help="the token's beginning")
    revoking.set_defaults(run=revoke)


def create(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.accounts import create_token

    token = create_token(caller, given.user, lifetime=given.lifetime)
    output.report |= {"user": given.user, "token": token}
    output.say(token)  # alone, so that a shell can capture it
    output.warn("The token is shown only now. Send it as `Authorization: Bearer TOKEN`.")


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.accounts.users import list_tokens

    tokens = list_tokens(given.user)
    output.report["tokens"] = as_data(tokens)
    output.table(
        ["Prefix", "User", "Made", "Expires"],
        ([t.prefix, t.user, _day(t.created_at), _day(t.expires_at)] for t in tokens),
    )
    if not tokens:
        output.say("There are no tokens. Make one with `strongroom token create USER`.")


def revoke(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.accounts import revoke_token

    token = revoke_token(caller, given.prefix)
    output.report |= {"revoked": token.prefix, "user": token.user}
    output.say(f"Revoked the token {token.prefix} of {token.user}.")


def _day(moment: datetime | None) -> str:
    return str(moment.date()) if moment else "never"
