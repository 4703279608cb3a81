import pytest
from django.apps import apps
from django.db import IntegrityError, connection, connections

from preservation.access.search import search
from preservation.catalogue.event_chains import verify_chains
from preservation.catalogue.models import Event, Family, Package, Policy
from preservation.errors import Rejected
from preservation.jobs.queue import submit
from preservation.storage.backups import postgresql as dumps
from preservation.storage.backups.postgresql import move_catalogue
from tests.catalogues import about_sqlite, kept_totals, recounted_totals
from tests.conftest import use_home
from tests.visitors import Visitor

pytestmark = about_sqlite("A move starts from a SQLite file.")


def every_row():
    models = [model for model in apps.get_models(include_auto_created=True) if model._meta.managed]
    return {model: list(model._base_manager.order_by("pk").values()) for model in models}


def test_everything_is_kept_on_the_way_to_postgresql_and_back(archive, postgresql, tmp_path):
    package = archive.preserve({"a": b"a"}, name="Parish registers")
    visitor = Visitor("depositor", "default")
    submit("backup")
    last_number = Policy.objects.create(name="gone").pk
    Policy.objects.filter(name="gone").delete()
    before, url = every_row(), postgresql.new_database()
    connections.close_all()

    move_catalogue(archive.home, url)
    dumps.dump(url, tmp_path / "catalogue.sqlite3")

    for home, vendor in [(tmp_path, "sqlite"), (archive.home.path, "postgresql")]:
        use_home(home)
        assert (connection.vendor, every_row()) == (vendor, before)
        assert Policy.objects.create(name="next").pk == last_number + 1
        assert list(search(Package.objects.all(), "parish")) == [package]
        assert kept_totals() == recounted_totals() == {("default", "preserved"): (1, 1, 1)}
        assert [bool(chain.problem) for chain in verify_chains()] == [False]
        with pytest.raises(IntegrityError, match="append-only"):
            Event.objects.update(agent="nobody")
    assert visitor.get("/api/v1/packages/").status_code == 200
    assert archive.restored(package) == {"a": b"a"}
    assert archive.preserve({"b": b"b"}) != package


def test_a_move_that_fails_changes_nothing_and_can_be_repeated(archive, postgresql):
    url = postgresql.new_database()
    Family.objects.update(name="no\0good")
    with pytest.raises(Rejected, match="catalogue_family"):
        move_catalogue(archive.home, url)
    assert not archive.home.database_url_file.exists()

    Family.objects.update(name="good")
    connections.close_all()
    move_catalogue(archive.home, url)
    use_home(archive.home.path)
    assert (connection.vendor, Family.objects.get().name) == ("postgresql", "good")
