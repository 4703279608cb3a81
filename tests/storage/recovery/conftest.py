import pytest

from preservation.storage.recovery.register_libraries import register_libraries
from tests.catalogues import copy_catalogue, kept_totals, recounted_totals
from tests.services import take_in


@pytest.fixture
def recover(empty_catalogue):
    """Lose the catalogue, and make it again from these sites."""

    def from_sites(archive, *sites):
        copy_catalogue(empty_catalogue, archive.home.path)
        found = take_in(
            register_libraries([archive.home.path / "libraries" / site for site in sites])
        )
        assert kept_totals() == recounted_totals()
        return found

    return from_sites


@pytest.fixture
def back_up(tmp_path):
    """Returns a function that puts today's catalogue back."""

    def take(archive):
        copy_catalogue(archive.home.path, tmp_path / "backup")
        return lambda: copy_catalogue(tmp_path / "backup", archive.home.path)

    return take
