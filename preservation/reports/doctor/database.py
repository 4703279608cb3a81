"""Checks the database, and what it records of packages, cartridges and audits."""

import time
from collections.abc import Iterator

from django.db import Error, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Sum

from preservation.alerts.conditions import fixity
from preservation.catalogue.models import Archive, PackageState, PackageTotal
from preservation.catalogue.schema import archive_in
from preservation.config.current import home
from preservation.config.postgresql.server import reach
from preservation.errors import StrongroomError
from preservation.reports.doctor.checks import Check, failed, ok, warning
from preservation.units import counted

_TOLERATED_SKEW = 5  # seconds
_RESTORE = "Put the catalogue back with `strongroom backup restore`, or `strongroom recover`."


def catalogue() -> Iterator[Check]:
    if connection.vendor == "sqlite" and not home().catalogue_file.is_file():
        yield failed("database", f"{home().catalogue_file} is missing", _RESTORE)
        return  # merely connecting would create it
    try:
        if connection.vendor == "postgresql":
            reach(connection)
        executor = MigrationExecutor(connection)
    except (Error, StrongroomError) as error:
        start = f"Start PostgreSQL, or correct {home().database_url_file}."
        yield failed("database", error, _RESTORE if connection.vendor == "sqlite" else start)
        return
    if _is_foreign():
        advice = f"Correct the URL in {home().database_url_file}."
        yield failed("database", "It holds another archive than this home's", advice)
        return
    yield ok("database", f"{connection.display_name} answers.")
    yield _migrations(executor)
    if connection.vendor == "postgresql":
        yield _clock()


def packages() -> Iterator[Check]:
    counts = dict(PackageTotal.objects.order_by().values_list("state").annotate(Sum("packages")))
    advice = "`strongroom alerts` says why. `strongroom flush` repairs what it can."
    lost, degraded = (int(counts.get(s, 0)) for s in (PackageState.LOST, PackageState.DEGRADED))
    if lost:
        yield failed("packages", f"{counted(lost, 'package is', 'packages are')} lost", advice)
    if degraded:
        detail = f"{counted(degraded, 'package is', 'packages are')} degraded."
        yield warning("packages", detail, advice)
    if not (lost or degraded):
        yield ok("packages", "None is known to be degraded or lost.")


def cartridges() -> Iterator[Check]:
    problems = [*fixity.cartridges_missing(), *fixity.damage_unrepaired()]
    for problem in problems:
        yield failed("cartridges", problem.title, problem.advice_at_prompt)
    if not problems:
        yield ok("cartridges", "None is known to be missing, or to await a repair.")


def audits() -> Iterator[Check]:
    by_site = {problem.subject: problem for problem in fixity.audit_unfinished()}
    for site, problem in by_site.items():
        yield warning(f"{site} audit", problem.title, problem.advice_at_prompt)
    if not by_site:
        yield ok("audits", "None has been left unfinished.")


def _is_foreign() -> bool:
    file = home().archive_id_file
    if connection.vendor != "postgresql" or not file.exists():
        return False
    return archive_in(connection) not in (None, file.read_text().strip())


def _migrations(executor: MigrationExecutor) -> Check:
    loader = executor.loader
    unknown = loader.applied_migrations.keys() - loader.disk_migrations.keys()
    if any(app in loader.migrated_apps for app, _ in unknown):
        advice = "Install the same version on every host."
        return failed("migrations", "A newer Strongroom has changed the catalogue", advice)
    if waiting := executor.migration_plan(loader.graph.leaf_nodes()):
        advice = "Run any other command on the main host, such as `strongroom list`."
        return failed("migrations", f"{counted(len(waiting), 'migration')} to apply", advice)
    if not Archive.objects.exists():
        return failed("migrations", "The catalogue holds no archive", "Run `strongroom init`.")
    return ok("migrations", "The catalogue matches this version.")


def _clock() -> Check:
    """Compare this host's clock, which dates events and signs S3 requests, with the database's."""
    with connection.cursor() as cursor:
        before = time.time()
        cursor.execute("SELECT extract(epoch FROM clock_timestamp())")
        theirs = float(cursor.fetchone()[0])
    skew = max(before - theirs, theirs - time.time(), 0)
    if skew <= _TOLERATED_SKEW:
        return ok("clock", "This host's clock agrees with the database's.")
    detail = f"This host's clock is {skew:.0f} s from the database's."
    return warning("clock", detail, "Keep the time with NTP on both hosts.")
