"""An archive's primary site on a scripted library, and that archive's recovery."""

from preservation.catalogue.models import Site
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.backends.scsi import DeviceAddresses
from preservation.storage.recovery.register_libraries import RealLibrary, register_libraries
from tests.catalogues import copy_catalogue
from tests.services import take_in
from tests.tape.scsi.fake_library import FakeLibrary


def script_primary(monkeypatch, barcodes):
    fake = FakeLibrary(barcodes).plug_in(monkeypatch)
    site = Site.objects.get(name="primary")
    site.cartridges.all().delete()
    site.drives.all().delete()
    site.library = fake.as_site()
    site.save()
    take_inventory(site)
    return fake


def recover_from(fake, archive, empty_catalogue):
    copy_catalogue(empty_catalogue, archive.home.path)
    return take_in(
        register_libraries([], RealLibrary(DeviceAddresses(fake.address, fake.drive_addresses)))
    )
