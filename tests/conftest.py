import gc
import os
import shutil
from pathlib import Path

import pytest
from django.conf import settings as django_settings
from django.db import connection, connections
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from preservation.catalogue.schema import migrate
from preservation.config.database import database_settings
from preservation.config.home import Home
from preservation.tape.virtual.drive import VirtualDrive
from tests import catalogues, snapshots
from tests.archives import ScratchArchive
from tests.cli import forked
from tests.postgresql import running_server
from tests.seeds import SEED

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")

# In this process virtual drives work at once, as real ones do. Commands run them in turn.
VirtualDrive.makes_wait = True


def pytest_addoption(parser):
    parser.addoption("--postgresql", action="store_true", help="keep every archive in PostgreSQL")
    parser.addoption("--no-shortcuts", action="store_true", help="fork and reuse nothing")


def pytest_report_header():
    return f"crash points and random lives: STRONGROOM_SEED={SEED}"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "postgresql" in item.fixturenames:
            item.add_marker("hosts")
    if config.getoption("postgresql"):
        config.hook.pytest_deselected(items=[item for item in items if not _has_catalogue(item)])
        items[:] = filter(_has_catalogue, items)


def _has_catalogue(item):
    makers = {"new_archive", "founded_home", "homeless", "postgresql"}
    runs_commands = hasattr(item.module, "Shell") or hasattr(item.module, "Thawed")
    return runs_commands or not makers.isdisjoint(item.fixturenames)


def pytest_configure(config):
    forked.enabled = not config.getoption("no_shortcuts")
    snapshots.stop_reusing_at_any_patch()
    ram = Path("/dev/shm")  # the product syncs often, which on a RAM disk costs nothing
    if os.access(ram, os.W_OK) and shutil.disk_usage(ram).free > 4 * 2**30:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(ram))


def pytest_collection_finish():
    gc.freeze()  # modules and collected tests last, so the collector need not look at them again


def use_home(path, database_url=""):
    """Point this process, threads included, at the archive in `path`."""
    home = Home(path)
    home.prepare()
    if database_url:
        catalogues.name_database(path, database_url)
    connections.close_all()
    engine = connection.settings_dict["ENGINE"]
    connection.settings_dict.update(database_settings(home))
    if connection.settings_dict["ENGINE"] != engine:
        del connections["default"]
    django_settings.STRONGROOM_HOME = home
    django_settings.STRONGROOM_OPTIONS = home.read_options()
    return home


@pytest.fixture(scope="session", autouse=True)
def _chosen_database(request):
    if request.config.getoption("postgresql"):
        catalogues.server = request.getfixturevalue("postgresql")


@pytest.fixture(autouse=True)
def _databases_dropped():
    """Those of wider fixtures are made before this one, and so are kept."""
    server = catalogues.server
    before = set(server.databases) if server else set()
    yield
    for name in server.databases - before if server else ():
        server.drop(name)


@pytest.fixture(autouse=True)
def _steps_reused(request):
    with snapshots.reusing_steps():
        is_watched = not snapshots.WATCHING_FIXTURES.isdisjoint(request.fixturenames)
        if is_watched or request.config.getoption("no_shortcuts"):
            snapshots.stop_reusing()
        yield


@pytest.fixture(scope="session")
def empty_catalogue(tmp_path_factory, django_db_blocker):
    """A home whose catalogue has its tables, and no archive."""
    url = catalogues.server.new_database() if catalogues.server else ""
    with django_db_blocker.unblock():
        home = use_home(tmp_path_factory.mktemp("template"), url)
        migrate(connection)
        connections.close_all()
    return home.path


@pytest.fixture
def new_archive(tmp_path_factory, empty_catalogue, django_db_blocker):
    """Makes real archives, each in a home of its own. The latest is the current one."""
    folders = []

    def make(**choices):
        folders.append(tmp_path_factory.mktemp("archive"))
        home = use_home(folders[-1] / "home")
        catalogues.copy_catalogue(empty_catalogue, home.path)
        return ScratchArchive(use_home(home.path), **choices)

    with django_db_blocker.unblock():
        yield make
        connections.close_all()
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture
def archive(new_archive):
    return new_archive()


@pytest.fixture(scope="session")
def postgresql():
    with running_server() as server:
        yield server


@pytest.fixture(scope="session")
def empty_postgresql_catalogue(postgresql, tmp_path_factory, django_db_blocker):
    url = postgresql.new_database()
    with django_db_blocker.unblock():
        use_home(tmp_path_factory.mktemp("template"), url)
        migrate(connection)
        use_home(tmp_path_factory.mktemp("template"))
    return url


@pytest.fixture
def postgresql_archive(postgresql, empty_postgresql_catalogue, tmp_path, django_db_blocker):
    with django_db_blocker.unblock():
        url = postgresql.new_database(like=empty_postgresql_catalogue)
        yield ScratchArchive(use_home(tmp_path / "home", url))
        use_home(tmp_path / "unused")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("The public test data is not at ../shared/data.")
    return folder
