from typing import Any

from django.apps import AppConfig
from django.db import connections
from django.db.models.signals import post_migrate

from preservation.catalogue.append_only import guard_events


class CatalogueConfig(AppConfig):
    name = "preservation.catalogue"

    def ready(self) -> None:
        # Not in a migration: SQLite alters a table by making it anew, without its triggers.
        post_migrate.connect(_guard, sender=self)


def _guard(using: str, **signal: Any) -> None:
    guard_events(connections[using])
