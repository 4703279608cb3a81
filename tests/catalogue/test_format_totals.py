from collections import Counter

import pytest
from django.core.management.sql import emit_post_migrate_signal, emit_pre_migrate_signal
from django.db import connection, models
from django.db.migrations import Migration
from django.db.models import F

from preservation.access.package_files import current_files, format_inventory
from preservation.catalogue.models import Family, File, FormatTotal, Package, Version
from preservation.catalogue.triggers import prepare_to_migrate
from preservation.planning.formats.watch_list import format_risks
from tests.catalogues import connect, run_sql
from tests.cli.shell import Shell
from tests.formats import hold_formats

pytestmark = pytest.mark.both_databases


def summed(rows):
    totals = Counter()
    for *key, files, size in rows:
        totals.update({(*key, "files"): files, (*key, "bytes"): size})
    return {key: total for key, total in totals.items() if total}


def kept():
    key = ("family", "depositor", "puid", "format_name")
    return summed(FormatTotal.objects.values_list(*key, "files", "bytes"))


def recounted():
    key = ("version__package__family", "version__package__depositor", "puid", "format_name")
    return summed((*row[:-1], 1, row[-1]) for row in current_files().values_list(*key, "size"))


def add_file(version, name, **fields):
    path = f"data/objects/{name}"
    return File.objects.create(version=version, path=path, kind="file", offset=0, **fields)


def add_version(package, **fields):
    version = package.newest_version()
    vars(version).update(id=None, number=version.number + 1, **fields)
    version.save()
    return version


def test_totals_equal_a_recount_whatever_writes_the_rows(archive):
    hold_formats(archive)
    scans = Package.objects.filter(title="Scans")
    package, first = scans.get(), scans.get().newest_version()
    writes = [
        lambda: add_file(first, "more.tif", puid="fmt/353", size=2**40),
        lambda: File.objects.filter(puid="fmt/12").update(puid="fmt/11"),
        lambda: File.objects.update(size=F("size") + 1),
        lambda: File.objects.filter(puid="fmt/11").delete(),
        lambda: add_file(add_version(package), "revised.txt", size=3),
        lambda: add_version(package, base_id=first.pk),
        lambda: package.versions.filter(number=3).update(base=package.versions.get(number=2)),
        lambda: package.versions.filter(number=1).update(number=4),
        lambda: scans.update(family=Family.objects.get(name="default")),
        lambda: scans.update(depositor="scanner"),
        lambda: run_sql(archive.home.path, "UPDATE catalogue_package SET state = 'deleted'"),
        lambda: scans.update(state="preserved"),
        lambda: Version.objects.filter(number=4).delete(),
        lambda: archive.deposit({"a.txt": b"abc"}),
    ]
    for number, write in enumerate(writes):
        before = kept()
        write()
        assert before != kept() == recounted(), number


def test_files_of_an_earlier_version_or_a_deleted_package_are_not_counted(archive):
    revised, deleted = (archive.deposit({"a": name}) for name in (b"revised", b"deleted"))
    earlier = revised.newest_version()
    add_version(revised)
    Package.objects.filter(pk=deleted.pk).update(state="deleted")

    for version in (earlier, deleted.newest_version()):
        add_file(version, "late")

    assert format_inventory() == []


@pytest.mark.long
def test_next_command_rebuilds_the_totals_if_a_migration_was_killed_at_its_end(archive):
    prepare_to_migrate(connection)
    hold_formats(archive)

    Shell(archive.home.path).run("list")

    assert kept() == recounted() != {}


@pytest.mark.parametrize(("model", "name"), [(File, "puid"), (Version, "seal")])
def test_totals_survive_a_migration_that_makes_a_table_anew(archive, model, name):
    hold_formats(archive)
    longer = models.CharField(max_length=99, null=True)
    longer.set_attributes_from_name(name)
    longer.model = model

    emit_pre_migrate_signal(0, False, "default", plan=[(Migration("longer", "catalogue"), False)])
    with connection.schema_editor() as editor:
        editor.alter_field(model, model._meta.get_field(name), longer)
    emit_post_migrate_signal(0, False, "default")
    archive.deposit({"a": b"a"})

    assert kept() == recounted() != {}


@pytest.mark.parametrize(
    ("names", "shown"),
    [
        (["a.DAT", "b.c.dat", "d/e.%E9"], ".dat (2), .é (1)"),
        (["a", ".profile", "b.c/d", "e.", "f/.g"], "none (5)"),
        (["a.001", "1.2.840.10008", "1.2.840.10009", f"a.{'b' * 5000}"], "other (3), .001 (1)"),
    ],
)
def test_unidentified_files_are_counted_by_extension(archive, names, shown):
    version = archive.deposit({"a": b"a"}).newest_version()
    version.files.all().delete()
    for name in names:
        add_file(version, name)

    (unknown,) = format_risks()

    assert unknown.advice.endswith(f"Commonest extensions: {shown}.")


def test_two_writers_of_one_format_do_not_wait_for_each_other(postgresql_archive):
    first, second = (postgresql_archive.deposit({"a": name}) for name in (b"first", b"second"))
    grow = "UPDATE catalogue_file SET size = size + 1 WHERE version_id = %s"
    home = postgresql_archive.home.path

    with connect(home) as one, connect(home) as other, one.transaction():
        one.execute(grow, [first.newest_version().pk])
        other.execute("SET lock_timeout = '1s'")
        other.execute(grow, [second.newest_version().pk])
    assert kept() == recounted()

    File.objects.update(size=1)
    assert FormatTotal.objects.count() == 1
