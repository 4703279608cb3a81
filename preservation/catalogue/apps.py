"""The Django app, which installs the triggers after each migration."""

from typing import Any

from django.apps import AppConfig
from django.db import connections
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate

from preservation.catalogue.fulltext.sqlite import lend_functions
from preservation.catalogue.triggers import install_triggers


class CatalogueConfig(AppConfig):
    name = "preservation.catalogue"

    def ready(self) -> None:
        post_migrate.connect(_install_triggers, sender=self)
        connection_created.connect(lend_functions)


def _install_triggers(using: str, **signal: Any) -> None:
    install_triggers(connections[using])
