"""Tables that triggers derive from the packages, so that they follow whatever writes the rows."""

from collections.abc import Mapping
from dataclasses import dataclass

from django.db import transaction
from django.db.backends.base.base import BaseDatabaseWrapper

SOURCE = "catalogue_package"

_TRIGGERS = {
    "sqlite": f"SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = '{SOURCE}'",
    "postgresql": f"SELECT tgname FROM pg_trigger WHERE tgrelid = '{SOURCE}'::regclass",
}


@dataclass(frozen=True)
class Derivation:
    """The SQL with which one kind of database builds and maintains one derived table."""

    build: tuple[str, ...]  # makes the table anew, and fills it
    triggers: Mapping[str, str]  # by name, the rest of CREATE TRIGGER

    def install(self, connection: BaseDatabaseWrapper) -> None:
        """Build the table if a trigger is missing, since packages may have changed meanwhile."""
        with transaction.atomic(connection.alias), connection.cursor() as cursor:
            cursor.execute(_TRIGGERS[connection.vendor])
            if self.triggers.keys() <= {name for (name,) in cursor.fetchall()}:
                return
            self.suspend(connection)
            for statement in self.build:
                cursor.execute(statement)
            for name, definition in self.triggers.items():
                cursor.execute(f"CREATE TRIGGER {name} {definition}")

    def suspend(self, connection: BaseDatabaseWrapper) -> None:
        """Drop the triggers. Do so only in a transaction that goes on to call `install`."""
        on_table = f" ON {SOURCE}" if connection.vendor == "postgresql" else ""
        with connection.cursor() as cursor:
            for name in self.triggers:
                cursor.execute(f"DROP TRIGGER IF EXISTS {name}{on_table}")
