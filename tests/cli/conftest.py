import pytest

from tests.catalogues import copy_home
from tests.cli.shell import SMALL, Shell, make_deposit


@pytest.fixture(scope="session")
def founded_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("founded") / "home"
    Shell(home).run("init", *SMALL)
    return home


@pytest.fixture
def strongroom(founded_home, tmp_path):
    """The command, on an empty archive of its own."""
    return Shell(copy_home(founded_home, tmp_path / "home"))


@pytest.fixture
def homeless(tmp_path):
    """The command, where there is no archive."""
    return Shell(tmp_path / "home")


@pytest.fixture
def deposit(tmp_path):
    return make_deposit(tmp_path / "papers")
