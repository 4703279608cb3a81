"""Creates or migrates the catalogue's tables, and finds which archive a database holds."""

from collections.abc import Iterator
from importlib.util import find_spec
from pkgutil import iter_modules
from uuid import UUID

from django.apps import apps
from django.core.management import call_command
from django.core.management.sql import emit_post_migrate_signal
from django.db import transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

_TABLE = "catalogue_archive"


def migrations_wait(database: BaseDatabaseWrapper) -> bool:
    """Return whether the database lacks a migration. Every command asks, so names decide first."""
    if set(_migration_files()) <= MigrationRecorder(database).applied_migrations().keys():
        return False
    from django.db.migrations.executor import MigrationExecutor

    executor = MigrationExecutor(database)  # an unrecorded file may only replace recorded ones
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def _migration_files() -> Iterator[tuple[str, str]]:
    """Yield the app and the name of every migration, without importing any."""
    for app in apps.get_app_configs():
        package, _ = MigrationLoader.migrations_module(app.label)
        if package and (found := find_spec(package)):
            for module in iter_modules(found.submodule_search_locations or []):
                yield app.label, module.name


def migrate(database: BaseDatabaseWrapper) -> None:
    """Apply the migrations that the database lacks, or create the tables of an empty one."""
    if database.introspection.table_names():
        call_command(
            "migrate", database=database.alias, verbosity=0, interactive=False, skip_checks=True
        )
    else:
        _create_from_models(database)


def _create_from_models(database: BaseDatabaseWrapper) -> None:
    """Create the current tables directly, and record every migration as applied.

    Replaying the migrations would take seconds. A test checks that both ways give the same schema.
    """
    recorder = MigrationRecorder(database)
    # One transaction, so that a kill leaves the database empty.
    with database.schema_editor() as editor:
        editor.create_model(recorder.Migration)
        for model in apps.get_models():
            if model._meta.can_migrate(database):
                editor.create_model(model)
        recorder.migration_qs.bulk_create(
            recorder.Migration(app=app, name=name)
            for app, name in sorted(MigrationLoader(None).graph.nodes)
        )
    with transaction.atomic(database.alias):
        emit_post_migrate_signal(verbosity=0, interactive=False, db=database.alias)


def archive_in(connection: BaseDatabaseWrapper) -> str | None:
    """Return the id of the archive that a database holds. This works before any migration."""
    if _TABLE not in connection.introspection.table_names():
        return None
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT id FROM {_TABLE}")
        row = cursor.fetchone()
    return str(UUID(str(row[0]))) if row else None
