"""Make a new version of a package, with new content or only a new description."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import add_actor, add_package, path
from preservation.cli.opening import open_as_caller
from preservation.cli.output import Output
from preservation.errors import Rejected, WrongUsage


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_package(parser)
    add("path", nargs="?", type=path, metavar="PATH", help="the whole of the new content")
    add("--metadata", type=path, metavar="FILE", help="the new description, as XML or CSV")
    add("--keep-packed", action="store_true", help="as for ingest")
    add("--as-files", action="store_true", help="as for ingest")
    add_actor(parser, required=False)
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    if not (given.path or given.metadata):
        raise WrongUsage("Give a PATH of new content, a description with --metadata, or both.")
    caller = open_as_caller(output, actor=given.actor)
    from preservation.access.summaries import find_package
    from preservation.accounts.permissions import Ability
    from preservation.ingest.deposits import ingest
    from preservation.ingest.description_revisions import redescribe

    package = find_package(given.id)
    caller.require(Ability.OPERATE)
    with output.progress() as watcher:
        if given.path:
            deposit = ingest(
                given.path,
                package.family,
                metadata=given.metadata,
                keep_packed=given.keep_packed,
                as_files=given.as_files,
                revises=package,
                depositor=caller.user,
                watcher=watcher,
            )
            if deposit.package is None:
                raise Rejected(deposit.reason)
            package, number, warnings = deposit.package, deposit.version, deposit.warnings
        else:
            revision = redescribe(package, given.metadata, user=caller.user, watcher=watcher)
            number, warnings = revision.version.number, revision.warnings
    output.report |= {
        "id": str(package.id),
        "version": number,
        "title": package.title,
        "state": package.state,
        "warnings": warnings,
    }
    for warning in warnings:
        output.warn(warning)
    output.say(f"Made version {number} of {package}: {package.title}")
    output.say("It waits in the spool. `strongroom flush` writes it to tape.")
