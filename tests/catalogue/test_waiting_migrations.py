from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from preservation.catalogue.schema import migrations_wait


def test_an_unrecorded_migration_of_any_app_is_noticed(archive):
    recorder = MigrationRecorder(connection)
    assert not migrations_wait(connection)

    for app, name in MigrationLoader(None).graph.leaf_nodes():
        recorder.record_unapplied(app, name)
        assert migrations_wait(connection), app
        recorder.record_applied(app, name)
