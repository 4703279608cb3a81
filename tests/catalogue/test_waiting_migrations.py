import pytest
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from preservation.catalogue.schema import migrations_wait


@pytest.mark.django_db
def test_an_unrecorded_migration_of_any_app_is_noticed():
    recorder = MigrationRecorder(connection)
    assert not migrations_wait(connection)

    for app, name in MigrationLoader(None).graph.leaf_nodes():
        recorder.record_unapplied(app, name)
        assert migrations_wait(connection), app
        recorder.record_applied(app, name)
