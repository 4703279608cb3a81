"""Actions on libraries and their drives. Only an admin may name a device's address."""

from collections.abc import Sequence
from dataclasses import asdict

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, StartedJob, action
from preservation.catalogue.models import Drive, Site
from preservation.storage.backends.scsi import DeviceAddresses
from preservation.storage.ledger.purchase_batches import checked_optional_name
from preservation.storage.operations import tasks
from preservation.storage.operations.drive_cleaning import CleanedDrive
from preservation.storage.operations.drive_test import USUAL_SIZE, DriveTestResult, scratch_named
from preservation.storage.operations.labelling import Labelled, unused_named
from preservation.storage.operations.library_status import LibrarySummary
from preservation.storage.operations.sites import require_connectable, set_drive


@action(Ability.ADMINISTER)
def discover_devices(
    caller: Caller, portals: Sequence[str], site: Site | None = None
) -> StartedJob[tasks.DiscoveredDevices]:
    """Look for changers and drives, from a site's host or else from the main host."""
    where = {"site": site.name} if site else {}
    return caller.start(tasks.DISCOVER, tasks.DiscoveredDevices, portals=list(portals), **where)


@action(Ability.ADMINISTER)
def connect_library(
    caller: Caller, name: str, wiring: DeviceAddresses
) -> StartedJob[tasks.ConnectedLibrary]:
    """Connect a real library, or a standalone drive, to the site of that name or to a new one."""
    require_connectable(name)
    return caller.start(tasks.ADD_LIBRARY, tasks.ConnectedLibrary, site=name, wiring=asdict(wiring))


@action(Ability.OPERATE)
def take_inventory(caller: Caller, site: Site) -> StartedJob[LibrarySummary]:
    return caller.start(tasks.INVENTORY, LibrarySummary, site=site.name)


@action(Ability.OPERATE)
def label_blanks(
    caller: Caller, site: Site, barcodes: Sequence[str] = (), batch: str = ""
) -> StartedJob[Labelled]:
    """Label the named blanks, or else every unlabelled blank in the library."""
    if not caller.waits:  # otherwise the job checks, after an inventory that finds new cartridges
        barcodes = [cartridge.barcode for cartridge in unused_named(site, barcodes)]
    batch = checked_optional_name(batch)
    return caller.start(tasks.LABEL, Labelled, site=site.name, barcodes=[*barcodes], batch=batch)


@action(Ability.OPERATE)
def clean_drive(caller: Caller, drive: Drive) -> StartedJob[CleanedDrive]:
    return caller.start(tasks.CLEAN_DRIVE, CleanedDrive, site=drive.site.name, serial=drive.serial)


@action(Ability.OPERATE)
def start_drive_test(
    caller: Caller, drive: Drive, scratch: str, size: int = USUAL_SIZE
) -> StartedJob[DriveTestResult]:
    """Test a drive on the blank whose barcode is `scratch`."""
    if not caller.waits:  # as in `label_blanks`
        scratch = scratch_named(drive.site, scratch).barcode
    which = {"site": drive.site.name, "serial": drive.serial}
    return caller.start(tasks.TEST_DRIVE, DriveTestResult, **which, scratch=scratch, size=size)


@action(Ability.OPERATE)
def set_drive_service(caller: Caller, drive: Drive, *, in_service: bool, note: str = "") -> Drive:
    """Put a drive in service, or take it out with a note that by default says who did."""
    if caller.user and not note:
        note = f"{caller.user} took it out of service."
    return set_drive(drive.site, drive.serial, in_service=in_service, note=note)
