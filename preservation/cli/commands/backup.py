"""Back up the catalogue and the configuration, or restore them."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from preservation.cli.arguments import path
from preservation.cli.databases import add_database_option
from preservation.cli.opening import open_archive, start_django
from preservation.cli.output import Output
from preservation.config.home import Home
from preservation.units import format_size


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    actions.add_parser("now", help="make a backup, and read it back").set_defaults(run=now)
    actions.add_parser("list", help="list the backups, newest first").set_defaults(run=list_all)
    restoring = actions.add_parser("restore", help="put a backup in the home")
    restoring.add_argument("file", type=path, metavar="FILE")
    restoring.add_argument(
        "--replace", action="store_true", help="set aside the catalogue that is there"
    )
    add_database_option(restoring)
    restoring.set_defaults(run=restore)


def now(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.jobs.runner import run_now
    from preservation.storage.backups.making import BACKUP

    output.report |= (made := run_now(BACKUP))
    output.say(f"Wrote and verified {made['path']} ({format_size(made['bytes'])}).")


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.storage.backups.making import backup_folder, backups

    found = backups()
    output.report["backups"] = [asdict(backup) for backup in found]
    output.table(
        ["Time", "Size", "File"],
        ([f"{b.created_at:%Y-%m-%d %H:%M}", format_size(b.bytes), b.path] for b in found),
    )
    if not found:
        output.say(f"There is no backup in {backup_folder()}. Run `strongroom backup now`.")


def restore(given: Namespace, output: Output) -> None:
    from preservation.storage.backups.restoring import restore_backup

    home = Home.from_environment()
    if given.database or home.database_url_file.exists():
        start_django()
    restored = restore_backup(given.file, home, replace=given.replace, url=given.database)
    output.report |= asdict(restored) | {"next": "strongroom adopt"}
    output.say(f"Restored the catalogue and configuration of {restored.created_at}.")
    if restored.kept_aside:
        output.say(f"What they replaced is in {restored.kept_aside}.")
    output.say("Next: `strongroom adopt`, to take in what has been written to tape since.")
