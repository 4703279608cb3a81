import pytest

from preservation.jobs.runner import run_now
from preservation.storage.ledger.lookups import cartridges_named
from preservation.storage.operations.mail_slots import export_order
from preservation.storage.operations.tasks import EXPORT
from tests.operators import PATIENCE


class Cupboard:
    """A place for virtual cartridges, outside any library."""

    def __init__(self, archive):
        self.archive = archive
        self.folder = archive.new_folder()

    def mail(self, site):
        return self.archive.home.path / "libraries" / site / "mail"

    def collect(self, site):
        for cartridge in self.mail(site).iterdir():
            cartridge.rename(self.folder / cartridge.name)

    def export(self, *barcodes, **choices):
        order = export_order(cartridges_named(barcodes), "Cupboard 3")
        result = run_now(EXPORT, **order, **choices)
        self.collect(order["site"])
        return result

    def bring(self, request):
        barcode = request.cartridge.barcode
        (self.folder / barcode).rename(self.mail(request.cartridge.site.name) / barcode)


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=8, options=PATIENCE)


@pytest.fixture
def cupboard(archive):
    return Cupboard(archive)
