"""All of the catalogue's triggers: those that guard events, and those that derive tables.

They are not made in a migration: SQLite alters a table by making it anew, without its triggers.
"""

from django.db.backends.base.base import BaseDatabaseWrapper

from preservation.catalogue.append_only import guard_events, unguard_events
from preservation.catalogue.derived import SOURCE
from preservation.catalogue.fulltext import INDEX
from preservation.catalogue.totals import TOTALS


def install_triggers(connection: BaseDatabaseWrapper) -> None:
    """Install the triggers that are missing, and rebuild the tables that they maintain."""
    guard_events(connection)
    if SOURCE in connection.introspection.table_names():
        for derivation in (INDEX, TOTALS):
            derivation[connection.vendor].install(connection)


def remove_triggers(connection: BaseDatabaseWrapper) -> None:
    """Drop all triggers, in a transaction that replaces the catalogue and installs them again."""
    unguard_events(connection)
    for derivation in (INDEX, TOTALS):
        derivation[connection.vendor].suspend(connection)
