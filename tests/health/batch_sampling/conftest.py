import pytest

from preservation.health.batch_sampling import draws
from tests.purchases import FIGURES, Purchase


@pytest.fixture
def archive(new_archive, monkeypatch):
    monkeypatch.setattr(draws, "new_seed", lambda: "seed")
    return new_archive(scheme="1+1", cartridges=16, options=FIGURES)


@pytest.fixture
def purchase(archive):
    return Purchase(archive)


@pytest.fixture
def pair(archive):
    """A batch so small that, by the usual figures, it is read whole."""
    archive.configure("")
    return Purchase(archive, count=2)
