from typing import Any

from django.apps import AppConfig
from django.db import connections
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate

from preservation.catalogue.append_only import guard_events
from preservation.catalogue.fulltext import install_index
from preservation.catalogue.fulltext.sqlite import lend_functions


class CatalogueConfig(AppConfig):
    name = "preservation.catalogue"

    def ready(self) -> None:
        # Not in a migration: SQLite alters a table by making it anew, without its triggers.
        post_migrate.connect(_install_triggers, sender=self)
        connection_created.connect(lend_functions)


def _install_triggers(using: str, **signal: Any) -> None:
    guard_events(connections[using])
    install_index(connections[using])
