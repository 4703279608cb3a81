"""A new catalogue is made from the models, and must equal one made by replaying the migrations."""

import re
from datetime import UTC, datetime

import pytest
from django.apps import apps
from django.core.management import call_command
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations.autodetector import MigrationAutodetector
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.state import ProjectState

from preservation.catalogue.copying import opened
from preservation.catalogue.schema import migrate
from preservation.config.database import postgresql_settings, sqlite_settings

POSTGRESQL_SCHEMA = (
    # Django's migrations make the key of one of its own tables wider than its models do.
    """SELECT table_name, column_name, data_type, collation_name, is_nullable, column_default,
    is_identity FROM information_schema.columns WHERE table_schema = 'public'
    AND (table_name, column_name) <> ('auth_group_permissions', 'id')""",
    """SELECT conrelid::regclass::text, pg_get_constraintdef(oid) FROM pg_constraint
    WHERE connamespace = 'public'::regnamespace""",
    "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'",
    "SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal",
)
NAMED_ROWS = {
    "django_migrations": "app, name",
    "django_content_type": "app_label, model",
    "auth_permission": "codename, name",
}


@pytest.fixture(autouse=True)
def _database_allowed(django_db_blocker):
    with django_db_blocker.unblock():
        yield


def rows(database, query):
    with database.cursor() as cursor:
        cursor.execute(query)
        return cursor.fetchall()


def schema_of(database):
    """Return the definitions in a database, without regard to the order of a table's columns."""
    if database.vendor == "postgresql":
        return {row for query in POSTGRESQL_SCHEMA for row in rows(database, query)}
    definitions = rows(database, "SELECT type, name, sql FROM sqlite_master WHERE sql NOT NULL")
    return {
        (name, part)
        for kind, name, sql in definitions
        for part in (re.split(r', (?="|CONSTRAINT)', sql[:-1]) if kind == "table" else [sql])
    }


def rows_of(database):
    return {
        table: sorted(rows(database, f"SELECT {NAMED_ROWS.get(table, 'count(*)')} FROM {table}"))
        for table in database.introspection.table_names()
    }


def assert_both_ways_agree(first, second):
    with opened(first) as created, opened(second) as replayed:
        migrate(created)
        call_command("migrate", database=replayed.alias, verbosity=0, skip_checks=True)
        assert len(schema_of(created)) > 500
        assert schema_of(created) ^ schema_of(replayed) == set()
        assert rows_of(created) == rows_of(replayed)


@pytest.mark.long
def test_new_sqlite_catalogue_equals_a_migrated_one(tmp_path):
    assert_both_ways_agree(*(sqlite_settings(tmp_path / name) for name in "ab"))


def test_new_postgresql_catalogue_equals_a_migrated_one(postgresql):
    assert_both_ways_agree(*(postgresql_settings(postgresql.new_database()) for _ in "ab"))


def test_the_migrations_end_at_todays_models():
    loader = MigrationLoader(None)
    detector = MigrationAutodetector(loader.project_state(), ProjectState.from_apps(apps))

    assert detector.changes(loader.graph) == {}


def test_a_postgresql_catalogue_of_the_first_release_has_its_rows_numbered_by_time(postgresql):
    with opened(postgresql_settings(postgresql.new_database())) as database:
        released = MigrationExecutor(database).migrate([("catalogue", "0001_initial")]).apps
        jobs = released.get_model("catalogue", "Job").objects.using(database.alias)
        jobs.create(kind="flush", parent=jobs.create(kind="flush"))
        jobs.update(created_at=datetime.fromtimestamp(7, UTC))

        migrate(database)

        assert rows(database, "SELECT sequence FROM catalogue_job") == [(7_000_000,)] * 2
        assert rows(database, "SELECT last FROM catalogue_sequence") == [(7_000_000,)]


def assert_depositors_are_named(settings):
    now = datetime.now(UTC)
    with opened(settings) as database:
        released = MigrationExecutor(database).migrate([("catalogue", "0001_initial")]).apps

        def make(model, **fields):
            return (
                released.get_model("catalogue", model)
                .objects.using(database.alias)
                .create(**fields)
            )

        family = make("Family", name="maps", policy=make("Policy", name="default"))
        for title, agents in {
            "a": ["scanner", "keeper"],
            "b": ["Strongroom 1.0.0", "scanner"],
        }.items():
            package = make("Package", family=family, title=title, created_at=now)
            for number, agent in enumerate(agents, 1):
                make(
                    "Event",
                    package_id=package.pk,
                    number=number,
                    type="ingestion",
                    agent=agent,
                    at=now,
                )

        migrate(database)

        found = rows(database, "SELECT title, depositor FROM catalogue_package")
        assert sorted(found) == [("a", "scanner"), ("b", "")]


@pytest.mark.long
def test_packages_of_the_first_release_belong_to_the_user_who_first_deposited_them(tmp_path):
    assert_depositors_are_named(sqlite_settings(tmp_path / "catalogue"))


def test_packages_of_the_first_release_get_their_depositors_in_postgresql(postgresql):
    assert_depositors_are_named(postgresql_settings(postgresql.new_database()))


def test_interrupted_creation_leaves_the_database_empty(tmp_path, monkeypatch):
    def interrupt_at_first_index(editor, sql, *parameters):
        if str(sql).startswith("CREATE INDEX"):
            raise KeyboardInterrupt
        execute(editor, sql, *parameters)

    execute, settings = BaseDatabaseSchemaEditor.execute, sqlite_settings(tmp_path / "catalogue")
    monkeypatch.setattr(BaseDatabaseSchemaEditor, "execute", interrupt_at_first_index)
    with opened(settings) as database, pytest.raises(KeyboardInterrupt):
        migrate(database)
    with opened(settings) as database:
        assert database.introspection.table_names() == []
