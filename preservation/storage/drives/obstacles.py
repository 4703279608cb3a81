"""What follows from the drives and cartridges that a job has found unfit for use."""

from django.db import transaction

from preservation.catalogue.models import Cartridge, Site
from preservation.storage.backends.barcodes import Barcodes
from preservation.storage.drives.blind_drives import is_indispensable
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.generations import medium_of
from preservation.tape.errors import UnloadFailed
from preservation.tape.generations import Generation, generation_of, takes_medium


def may_not_fit(barcode: str, drive: Generation | None, *, writing: bool = False) -> bool:
    """Return whether a cartridge could be sound though a drive refuses it as incompatible."""
    # A blank's barcode may have been put on another cartridge since a drive told its generation.
    written = Cartridge.objects.filter(barcode=barcode, files__gt=0).first()
    medium = medium_of(written) if written else generation_of(barcode)
    return not (medium and drive and takes_medium(drive, medium, writing=writing))


def blame_for_sticking(site: Site, failure: UnloadFailed) -> None:
    if failure.culprit == "drive":
        take_out_of_service(site, failure.serial, str(failure))
    elif failure.culprit == "cartridge":
        label = Barcodes(site).label_at(failure.barcode)
        cartridge_states.mark_suspect(site.cartridges.filter(barcode=label))


@transaction.atomic
def take_out_of_service(site: Site, serial: str, note: str) -> None:
    """The last drive of its kind stays in service, so that each job tries it and says why not."""
    for drive in site.drives.select_for_update():  # two jobs must not each leave it to the other
        if drive.serial == serial and drive.in_service and not is_indispensable(drive):
            drive.in_service, drive.note = False, note
            drive.save(update_fields=["in_service", "note"])
