"""Runs every check that can be made, however little of the archive works."""

import os
from collections.abc import Iterator
from typing import Any

import django
from django.conf import settings

from preservation.config.database import database_settings
from preservation.config.home import Home
from preservation.config.options import Options
from preservation.errors import WrongUsage
from preservation.reports.doctor import configuration
from preservation.reports.doctor.checks import Check, CheckStatus, failed, guarded, warning


def run_checks(home: Home) -> Iterator[Check]:
    options, options_check = configuration.read(home)
    yield options_check
    yield from guarded("permissions", lambda: configuration.permissions(home, options))
    if options:
        yield from configuration.folders(home, options)
    if options and not options.jobs.sites:  # a site's host serves no pages, and has no key
        yield from configuration.secret_key(home)
        yield from configuration.web(options.web)
    try:
        catalogue = database_settings(home)
    except (WrongUsage, OSError) as error:
        catalogue = {}
        yield failed("database", error, f"Correct {home.database_url_file}.")
    _start_django(home, options, catalogue)
    from preservation.reports.doctor import database, devices, services

    found = list(guarded("database", database.catalogue)) if catalogue else []
    yield from found
    if not options:
        return
    usable = bool(found) and all(check.status != CheckStatus.FAILED for check in found)
    checks = {
        "broker": services.broker,
        "scheduler": services.scheduler,
        "spool": lambda: services.spool_folder(with_catalogue=usable),
        "bucket": services.bucket,
        "backups": services.backup_place,
        "clamd": services.clamd,
        "mail": services.mail,
    }
    if usable:
        checks |= {
            "spool room": services.spool_room,
            "sites": devices.sites,
            "separation": devices.separation,
            "audits": database.audits,
            "packages": database.packages,
            "cartridges": database.cartridges,
        }
    else:
        yield warning("sites", "They cannot be checked without the catalogue.", "Fix that first.")
    for name, check in checks.items():
        yield from guarded(name, check)


def _start_django(home: Home, options: Options | None, catalogue: dict[str, Any]) -> None:
    """Start Django. If a file that the usual settings need is broken, load only the models."""
    if settings.configured:
        return
    locked_out = os.path.lexists(home.secret_file) and not os.access(home.secret_file, os.R_OK)
    if options and catalogue and not locked_out:
        os.environ["DJANGO_SETTINGS_MODULE"] = "preservation.config.settings"
    else:
        settings.configure(
            STRONGROOM_HOME=home,
            STRONGROOM_OPTIONS=options or Options(),
            DATABASES={"default": catalogue},
            INSTALLED_APPS=[
                "django.contrib.auth",
                "django.contrib.contenttypes",
                "preservation.catalogue",
            ],
            AUTH_USER_MODEL="catalogue.User",
            TIME_ZONE="UTC",
        )
    django.setup()
