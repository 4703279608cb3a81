import pytest

from preservation.jobs.runner import run_now
from preservation.tape.virtual.cartridge import VirtualCartridge
from tests.storage.recovery.conftest import recover  # noqa: F401


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=4, cartridge_size=8 << 20)


@pytest.fixture
def at_primary(archive):
    """Runs a job of some kind at the site `primary`."""
    return lambda kind, **arguments: run_now(kind, site="primary", **arguments)


@pytest.fixture
def record_on(archive):
    """Puts tape files on a cartridge, as another program would."""

    def write(barcode, *files):
        cartridge = VirtualCartridge(archive.cartridge(barcode))
        for content in files:
            cartridge.append(content)
            cartridge.add_filemark()
        cartridge.sync()

    return write
