"""Back up the catalogue and the configuration, or restore them."""

import json
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from preservation.cli.arguments import Subcommands, path
from preservation.cli.auto_adopt import print_adoption, require_no_problems
from preservation.cli.databases import add_database_option
from preservation.cli.opening import open_archive, start_django
from preservation.cli.output import Output
from preservation.config.home import Home
from preservation.units import format_size


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    actions.add("now", now, "make a backup, and read it back")
    actions.add("list", list_all, "list the backups, newest first")
    restoring = actions.add("restore", restore, "put a backup in the home")
    restoring.add_argument("file", type=path, metavar="FILE")
    restoring.add_argument(
        "--replace", action="store_true", help="set aside the catalogue that is there"
    )
    restoring.add_argument(
        "--no-adopt",
        action="store_true",
        help="read no cartridge yet, as the spool is not in place",
    )
    add_database_option(restoring)


def now(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.jobs.runner import run_now
    from preservation.storage.backups.create import BACKUP

    output.report |= (made := run_now(BACKUP))
    output.say(f"Wrote and verified {made['path']} ({format_size(made['bytes'])}).")


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.storage.backups.create import backup_folder, backups

    found = output.record(backups(), "backups")
    output.table(
        ["Time", "Size", "File"],
        ([f"{b.created_at:%Y-%m-%d %H:%M}", format_size(b.bytes), b.path] for b in found),
        if_empty=f"There is no backup in {backup_folder()}. Run `strongroom backup now`.",
    )


def restore(given: Namespace, output: Output) -> None:
    from preservation.storage.backups.restore import restore_backup

    home = Home.from_environment()
    if given.database or home.database_url_file.exists():
        start_django()
    restored = restore_backup(given.file, home, replace=given.replace, url=given.database)
    output.report |= asdict(restored) | {"next": "strongroom adopt"}
    output.say(f"Restored the catalogue and configuration of {restored.created_at}.")
    if restored.kept_aside:
        output.say(f"What they replaced is in {restored.kept_aside}.")
    if not given.no_adopt and _adopt(output):
        output.say(
            "What was written to tape since has been taken in. If you put back a spool or a "
            "library later, run `strongroom adopt`."
        )
    else:
        output.say(
            "Next: `strongroom adopt`, to take in what has been written to tape since. "
            "Until then, nothing can be revised, deleted, repacked, migrated or erased."
        )


def _adopt(output: Output) -> bool:
    """Run `adopt --if-due`, and return whether the catalogue is then up to date."""
    # In a new process, since Django may have read the options that were just replaced.
    command = [sys.executable, "-m", "preservation", "adopt", "--if-due", "--json"]
    output.say("Reading what has been written to tape since.")
    ended = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    report = json.loads(ended.stdout or "{}")
    if adoption := report.get("adoption"):
        output.report["adoption"] = adoption
        print_adoption(adoption, output)
        require_no_problems(output)
    return ended.returncode == 0
