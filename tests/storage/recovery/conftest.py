import shutil
import sqlite3
from contextlib import closing

import pytest
from django.db import connections

from preservation.storage.recovery.libraries import enrol
from preservation.storage.recovery.merging import take_in


def replace_catalogue(archive, other):
    connections.close_all()
    for path in archive.home.path.glob("catalogue.sqlite3*"):
        path.unlink()
    shutil.copy(other, archive.home.catalogue_file)


@pytest.fixture
def recover(empty_catalogue):
    """Lose the catalogue, and make it again from these sites."""

    def from_sites(archive, *sites):
        replace_catalogue(archive, empty_catalogue)
        return take_in(enrol([archive.home.path / "libraries" / site for site in sites]))

    return from_sites


@pytest.fixture
def back_up(tmp_path):
    """Returns a function that puts today's catalogue back."""

    def take(archive):
        path = tmp_path / "backup.sqlite3"
        source, copy = sqlite3.connect(archive.home.catalogue_file), sqlite3.connect(path)
        with closing(source), closing(copy):
            source.backup(copy)
        return lambda: replace_catalogue(archive, path)

    return take
