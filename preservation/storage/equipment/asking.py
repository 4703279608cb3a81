"""Work on a site's devices that a person asks for, and leaves to that site's worker.

Each `ask_…` refuses at once what it can tell is wrong. The job checks again when it runs.
"""

from collections.abc import Sequence
from dataclasses import asdict

from preservation.catalogue.models import Drive, Job, Site, User
from preservation.jobs.control import ask_for
from preservation.storage.equipment.connecting import require_connectable
from preservation.storage.equipment.labelling import unused_named
from preservation.storage.equipment.qualifying import USUAL_SIZE, scratch_named
from preservation.storage.equipment.wiring import Wiring
from preservation.storage.purchase_batches import checked_choice


def ask_to_discover(user: User, portals: Sequence[str], site: Site | None = None) -> Job:
    where = {"site": site.name} if site else {}
    return ask_for("discover", user, portals=list(portals), **where)


def ask_to_add_library(user: User, name: str, wiring: Wiring) -> Job:
    require_connectable(name)
    return ask_for("add library", user, site=name, wiring=asdict(wiring))


def ask_for_inventory(user: User, site: Site) -> Job:
    return ask_for("take inventory", user, site=site.name)


def ask_to_label(user: User, site: Site, barcodes: Sequence[str] = (), batch: str = "") -> Job:
    chosen = [cartridge.barcode for cartridge in unused_named(site, barcodes)]
    return ask_for("label", user, site=site.name, barcodes=chosen, batch=checked_choice(batch))


def ask_to_clean(user: User, drive: Drive) -> Job:
    return ask_for("clean drive", user, site=drive.site.name, serial=drive.serial)


def ask_to_test(user: User, drive: Drive, scratch: str, size: int = USUAL_SIZE) -> Job:
    site, barcode = drive.site, scratch_named(drive.site, scratch).barcode
    return ask_for(
        "test drive", user, site=site.name, serial=drive.serial, scratch=barcode, size=size
    )
