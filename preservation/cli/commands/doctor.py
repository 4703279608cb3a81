"""Check this host's configuration, database, broker, spool and devices."""

from argparse import ArgumentParser, Namespace

from preservation.cli.opening import NoArchive
from preservation.cli.output import Output
from preservation.config.home import Home
from preservation.errors import Rejected
from preservation.results import as_data
from preservation.units import counted

_STYLES = {"ok": "", "warning": "yellow", "failed": "red"}


def configure(parser: ArgumentParser) -> None:
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    from preservation.reports.doctor.checks import CheckStatus
    from preservation.reports.doctor.run import run_checks

    home = Home.from_environment()  # not opened, which would migrate it or stop at the first fault
    if not (home.has_catalogue() or home.secret_file.exists()):
        raise NoArchive(home)
    checks = output.report["checks"] = []
    for check in run_checks(home):
        checks.append(as_data(check))
        output.say(f"{check.status:8} {check.name:16} {check.detail}", _STYLES[check.status])
        if check.advice:
            output.say(f"{'':25} {check.advice}")
    if failures := [check["name"] for check in checks if check["status"] == CheckStatus.FAILED]:
        raise Rejected(f"{counted(len(failures), 'check')} failed: {', '.join(failures)}.")
