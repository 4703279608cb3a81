"""Tests whether a drive or its cartridge is at fault, and takes faulty drives out of service."""

from collections.abc import Collection, Iterator, Sequence

from django.db import transaction
from django.db.models import Q, QuerySet

from preservation.catalogue.models import Cartridge, CartridgeState, Drive, Mount, Site
from preservation.storage.backends.barcodes import Barcodes, labelled
from preservation.storage.ledger import cartridge_states
from preservation.tape import devices
from preservation.tape.errors import DriveFault, EndOfData, MediumError, UnloadFailed

MOST_TRIAL_READS = 3  # other cartridges that are tried in a drive before it is blamed
_FILES_TRIED = 3  # the label, a strip and an index


class DriveReadsNothing(DriveFault):
    """A drive could read none of several cartridges, and no other drive was free."""

    def __init__(self, site: Site, serial: str, barcodes: Sequence[str]) -> None:
        super().__init__(
            serial,
            f"at {site} could read nothing of {', '.join(barcodes)}, so no cartridge is blamed. "
            "Have the drives checked: `strongroom alerts` names them",
        )


def reads_anything(drive: devices.TapeDrive) -> bool | None:
    """Return whether any of the first few tape files can be read, or None for an empty tape."""
    for file in range(_FILES_TRIED):
        try:
            drive.seek(file)
            if drive.read():
                return True
        except MediumError:
            continue
        except EndOfData:
            return False if file else None
    return False


def trial_cartridges(site: Site, name: str, mounted: Collection[str]) -> Iterator[str]:
    """Yield the site's other labelled cartridges, those least likely to share a fault first."""
    own_set = Cartridge.objects.filter(barcode=name).values_list("set", flat=True).first()
    others = labelled(site.cartridges.exclude(barcode=name).exclude(state=CartridgeState.FOREIGN))
    rows = others.values_list("suspect", "set", "files", "barcode")
    ranked = (
        (suspect, its_set == own_set, barcode in mounted, bool(files), barcode)
        for suspect, its_set, files, barcode in rows
    )
    yield from (rank[-1] for rank in sorted(ranked))


@transaction.atomic
def note_reads_nothing(site: Site, serial: str, barcodes: Sequence[str]) -> None:
    """Take a drive that reads nothing out of service, or only mark it if it is the last one."""
    note = f"It could read nothing of {', '.join(barcodes)}."
    take_out_of_service(site, serial, note)
    site.drives.filter(serial=serial).update(note=note)
    # Otherwise the health review would count these errors against the cartridges.
    mounts = Mount.objects.filter(drive__site=site, drive__serial=serial)
    for barcode in barcodes:
        if mount := mounts.filter(cartridge__barcode=barcode).last():
            mounts.filter(pk=mount.pk).update(hard_errors=0)


def note_reading(site: Site, serial: str) -> None:
    """Record that a drive has read a label, which clears any mark that it reads nothing."""
    if (repaired := faulty_in_service().filter(site=site, serial=serial)).exists():
        repaired.update(note="")


def faulty_in_service() -> QuerySet[Drive]:
    """Return the drives that read nothing, and stay in service so that a repair is noticed."""
    return Drive.objects.filter(~Q(note=""), in_service=True)


def is_indispensable(drive: Drive) -> bool:
    """Return whether the drive is its site's last in service, or the last of its generation."""
    others = drive.site.drives.filter(in_service=True).exclude(pk=drive.pk)
    return not (others.filter(generation=drive.generation) if drive.generation else others).exists()


def blame_for_sticking(site: Site, failure: UnloadFailed) -> None:
    """Take the drive out of service, or mark the cartridge suspect, after a failed unload."""
    if failure.culprit == "drive":
        take_out_of_service(site, failure.serial, str(failure))
    elif failure.culprit == "cartridge":
        label = Barcodes(site).label_at(failure.barcode)
        cartridge_states.mark_suspect(site.cartridges.filter(barcode=label))


@transaction.atomic
def take_out_of_service(site: Site, serial: str, note: str) -> None:
    """Take a drive out of service. The last of its kind stays, so that each job reports why."""
    for drive in site.drives.select_for_update():  # two jobs must not each leave it to the other
        if drive.serial == serial and drive.in_service and not is_indispensable(drive):
            drive.in_service, drive.note = False, note
            drive.save(update_fields=["in_service", "note"])
