"""Other tests trust `snapshots.py` to reuse a step only where running it would give the same."""

from unittest import mock

import pytest

from tests import snapshots
from tests.archives import files_in
from tests.catalogues import about_sqlite

pytestmark = about_sqlite("Steps are reused only on SQLite.")
FILES = {"letter": b"These bytes are deposited by no other test."}


@pytest.fixture
def deposit_anew(new_archive):
    """Deposits in a new archive as a new test would, after calling `prepare` with the archive."""

    def deposit(prepare=lambda archive: None, files=FILES):
        with snapshots.reusing_steps():
            archive = new_archive()
            prepare(archive)
            return archive, archive.deposit(files)

    return deposit


@pytest.fixture(autouse=True)
def _lasting(monkeypatch):
    monkeypatch.setattr(snapshots, "LIFETIME", 3600)


def test_a_reused_step_leaves_a_whole_archive(deposit_anew):
    (first, package), (second, again) = deposit_anew(), deposit_anew()
    assert again == package
    assert files_in(second.home.path / "spool") == files_in(first.home.path / "spool") != {}
    assert second.restored(again) == FILES


def test_a_step_is_run_if_its_arguments_or_the_home_differ(deposit_anew):
    packages = {
        deposit_anew()[1],
        deposit_anew(files={"letter": b"other"})[1],
        deposit_anew(lambda archive: archive.inject("primary"))[1],
        deposit_anew(lambda archive: archive.deposit({"earlier": b""}))[1],
    }
    assert len(packages) == 4


def test_a_step_is_run_after_a_patch(deposit_anew, monkeypatch):
    def patch_with_mock(archive):
        with mock.patch.object(archive, "home", archive.home):
            pass

    packages = {
        deposit_anew()[1],
        deposit_anew(lambda archive: monkeypatch.setenv("UNUSED", ""))[1],
        deposit_anew(patch_with_mock)[1],
    }
    assert len(packages) == 3
