import pytest

from preservation.catalogue.models import Family, User


@pytest.fixture
def family(archive):
    return Family.objects.get(name=Family.DEFAULT)


@pytest.fixture
def depositor(archive):
    return User.objects.create(username="depositor")


@pytest.fixture
def letters(tmp_path):
    folder = tmp_path / "letters"
    folder.mkdir()
    (folder / "a.txt").write_bytes(b"a" * 100_000)
    (folder / "b.txt").write_bytes(b"b")
    return folder


@pytest.fixture(autouse=True)
def no_worker(monkeypatch):
    """These tests run queued jobs themselves."""
    monkeypatch.setattr("preservation.jobs.queue.wake", lambda job: None)
