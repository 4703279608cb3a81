"""Reading whose each cartridge is, before there is a catalogue to lease drives from."""

import logging
from contextlib import closing
from dataclasses import dataclass

from preservation.catalogue.models import Cleaner
from preservation.errors import Unfinished
from preservation.tape.devices import Changer, TapeDrive
from preservation.tape.errors import Encrypted, Inaccessible, LoadFailed
from preservation.tape.generations import takes
from preservation.tape.held_drives import HeldDrives
from preservation.tape.scsi.drive import open_drive
from preservation.tape.survey import tape_files

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Owner:
    archive: str
    site: str
    has_index: bool


def owners_in(changer: Changer) -> dict[str, Owner]:
    owners = {}
    deck = HeldDrives(changer, changer.drives())
    for barcode in sorted(code for code in deck.present if not code.startswith(Cleaner.PREFIX)):
        deck.unmount(barcode)
        able = [drive for drive in deck.drives if takes(drive.generation, barcode)]
        for drive in able[:2]:  # in case one of them cannot read
            for other in [code for code, at in deck.mounted.items() if at is drive]:
                deck.unmount(other)
            try:
                found = _owner(deck.mount(barcode, drive))
                is_blank = not found and next(tape_files(drive), None) is None
            except Encrypted as error:
                log.warning("%s", error)
                found, is_blank = None, False
            except (Inaccessible, LoadFailed):  # the survey that follows names it
                continue
            deck.unmount(barcode)
            if found:
                owners[barcode] = found
            if found or is_blank:
                break
    return owners


def owner_in_drive(address: str) -> dict[str, Owner]:
    """The one cartridge that a person has put into a standalone drive speaks for the rest."""
    with closing(open_drive(address)) as drive:
        if drive.medium() is None:
            raise Unfinished(f"Put one of the cartridges into {drive.serial}, and try again.")
        found = _owner(drive)
    return {"the cartridge": found} if found else {}


def _owner(drive: TapeDrive) -> Owner | None:
    """An index says where it was written. A label says only where the blank was labelled."""
    labelled = None
    for file in tape_files(drive):
        if file.number == 0 and (label := file.label()):
            labelled = Owner(label.archive, label.site, has_index=False)
        elif index := file.index():
            archive = labelled.archive if labelled else index.facts["archive"]
            return Owner(archive, index.facts["target"]["site"], has_index=True)
    return labelled
