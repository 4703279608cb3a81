"""Manage tokens for the REST API."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import Subcommands, text
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.output import Output, day_of
from preservation.units import parse_duration


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    creating = actions.add("create", create, "make a token, which is shown only once")
    creating.add_argument("user", type=text, metavar="USER")
    creating.add_argument("--lifetime", type=parse_duration, metavar="TIME", help="such as 90d")
    listing = actions.add("list", list_all, "list the tokens")
    listing.add_argument("user", nargs="?", type=text, metavar="USER")
    revoking = actions.add("revoke", revoke, "end a token")
    revoking.add_argument("prefix", type=text, metavar="PREFIX", help="the token's beginning")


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

    tokens = output.record(list_tokens(given.user), "tokens")
    output.table(
        ["Prefix", "User", "Made", "Expires"],
        (
            [t.prefix, t.user, day_of(t.created_at, "never"), day_of(t.expires_at, "never")]
            for t in tokens
        ),
        if_empty="There are no tokens. Make one with `strongroom token create USER`.",
    )


def revoke(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.accounts import revoke_token

    token = revoke_token(caller, given.prefix)
    output.report |= {"revoked": token.prefix, "user": token.user}
    output.say(f"Revoked the token {token.prefix} of {token.user}.")
