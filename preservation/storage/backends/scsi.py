"""A real tape library, whose robot and drives take SCSI commands."""

from preservation.storage.backends.base import Backend
from preservation.tape.devices import Changer
from preservation.tape.scsi.library import ScsiLibrary


class ScsiBackend(Backend):
    """A site with a changer and drives, attached to its host or reached by iSCSI."""

    kind, title = "scsi", "Tape library"
    has_devices = has_robot = True

    def open(self) -> Changer:
        elements = self.site.library.get("elements") or None
        return ScsiLibrary(self.changer_address, self.drive_addresses, elements)
