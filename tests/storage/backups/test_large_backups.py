"""A backup keeps no writer waiting, and does little for each row."""

import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from django.apps import apps
from django.db import connection
from django.db.models import Field

from preservation.catalogue import copying
from preservation.catalogue.models import AuditSchedule, Copy, Event, File, Package, Site, Version
from preservation.catalogue.schema import archive_in
from preservation.config.database import postgresql_settings, sqlite_settings
from preservation.errors import Rejected
from preservation.jobs.runner import run_now
from preservation.storage.backups import backup_file, postgresql, sqlite
from tests.catalogues import about_sqlite, run_sql, url_in


def add_files(package, count):
    version = package.newest_version()
    File.objects.bulk_create(
        File(version=version, path=f"data/objects/{n}", kind="file", offset=n) for n in range(count)
    )


def stored(catalogue):
    """Return the schema, and every row as SQLite holds it."""
    models = [model for model in apps.get_models(include_auto_created=True) if model._meta.managed]
    with closing(sqlite3.connect(catalogue)) as database:
        found = {"indexes": sorted(database.execute("SELECT type, name FROM sqlite_master"))}
        for table in (model._meta.db_table for model in models):
            found[table] = database.execute(f"SELECT * FROM {table} ORDER BY 1").fetchall()
    return found


@about_sqlite("It starts from a SQLite file.")
def test_every_value_comes_back_from_postgresql_as_sqlite_stored_it(archive, postgresql, tmp_path):
    archive.preserve({"tab\t\\N\\ é\r.txt": b"a"})
    Package.objects.update(
        created_at=datetime(999, 1, 2, 3, 4, 50, tzinfo=UTC),
        retain_until=date(2100, 1, 1),
        description={"title": 'Ærø "\\n" 😀'},
    )
    AuditSchedule.objects.create(
        site=Site.objects.first(), interval=timedelta(400, 1, 1), drive_hours=0.1
    )
    live, back = archive.home.catalogue_file, tmp_path / "back"

    with copying.opened(postgresql_settings(postgresql.new_database())) as server:
        copying.copy_catalogue(connection, server)
        with copying.opened(sqlite_settings(back)) as file:
            copying.copy_catalogue(server, file)

    assert without_key_order(stored(back)) == without_key_order(stored(live))


def without_key_order(tables):
    """PostgreSQL keeps no order among a JSON object's keys."""

    def cell(value):
        return sorted(value) if isinstance(value, str) and value.startswith(("{", "[")) else value

    return {table: [[*map(cell, row)] for row in rows] for table, rows in tables.items()}


def test_files_and_events_are_copied_without_a_call_for_each_value(
    postgresql_archive, tmp_path, monkeypatch
):
    add_files(postgresql_archive.deposit({"a": b"a"}), 10)
    converted, convert = set(), Field.get_db_prep_save

    def noting(field, *arguments, **named):
        converted.add(getattr(field, "model", None))
        return convert(field, *arguments, **named)

    monkeypatch.setattr(Field, "get_db_prep_save", noting)
    postgresql.dump(url_in(postgresql_archive.home.path), tmp_path / "dump")

    assert converted & {File, Event} == set()
    assert len(stored(tmp_path / "dump")["catalogue_file"]) == File.objects.count()


def test_a_write_during_a_copy_from_postgresql_neither_waits_nor_is_copied(
    postgresql_archive, tmp_path, monkeypatch
):
    add_files(postgresql_archive.deposit({"a": b"a"}), 10)
    before, insert = File.objects.count(), copying.insert_rows

    def insert_then_write(*arguments):
        insert(*arguments)
        File.objects.all().delete()

    monkeypatch.setattr(copying, "insert_rows", insert_then_write)
    postgresql.dump(url_in(postgresql_archive.home.path), tmp_path / "dump")

    assert (len(stored(tmp_path / "dump")["catalogue_file"]), File.objects.count()) == (before, 0)


@about_sqlite("It holds SQLite's write lock.")
def test_a_copy_of_sqlite_needs_no_write_lock(archive, tmp_path):
    archive.deposit({"a": b"a"})
    with closing(sqlite3.connect(archive.home.catalogue_file)) as writer:
        writer.execute("DELETE FROM catalogue_file")
        sqlite.dump(archive.home, tmp_path / "dump")

    assert len(stored(tmp_path / "dump")["catalogue_file"]) == File.objects.count() > 0


@pytest.mark.both_databases
def test_a_backup_is_read_back_without_being_unpacked(archive, monkeypatch, tmp_path):
    with monkeypatch.context() as patched:
        patched.delattr(backup_file, "unpack")
        backup = Path(run_now("backup")["path"])

    assert backup_file.unpack(backup, tmp_path).archive == archive_in(connection)


@about_sqlite("It damages an index of SQLite's.")
def test_a_catalogue_with_a_damaged_index_displaces_no_backup(archive):
    archive.configure("[backup]\nkeep = 1")
    archive.deposit({"a": b"a"})
    good = Path(run_now("backup")["path"])
    run_sql(
        archive.home.path,
        "PRAGMA writable_schema = ON",
        """UPDATE sqlite_master SET sql = replace(sql, 'puid', 'path')
            WHERE name = 'files_by_format'""",
    )

    with pytest.raises(Rejected, match="files_by_format"):
        run_now("backup")
    assert list(good.parent.iterdir()) == [good]


@pytest.mark.long
@pytest.mark.both_databases
def test_a_copy_does_not_compare_each_version_with_every_other(archive, tmp_path):
    package, count, thousands = archive.preserve({"a": b"a"}), 2000, []
    alike = {"package": package, "size": 0, "tags_offset": 0, "created_at": package.created_at}
    Version.objects.bulk_create(Version(number=2 + each, **alike) for each in range(count))
    Copy.objects.update(version=package.newest_version())  # a key that is met only at the end

    with copying.opened(sqlite_settings(tmp_path / "copy")) as target:
        target.ensure_connection()
        target.connection.set_progress_handler(lambda: thousands.append(1), 1000)
        copying.copy_catalogue(connection, target)

    assert 1000 * len(thousands) < count**2
