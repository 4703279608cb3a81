"""A real tape library, whose robot and drives take SCSI commands, and its devices' addresses."""

from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any

from preservation.catalogue.models import Site
from preservation.errors import Rejected, StrongroomError, WrongUsage
from preservation.jobs.hosts import is_here
from preservation.storage.backends.base import Backend, backend_where
from preservation.storage.backends.standalone import StandaloneBackend
from preservation.tape.devices import Changer
from preservation.tape.errors import LibraryOffline
from preservation.tape.scsi.discovery import identify
from preservation.tape.scsi.library import ScsiLibrary


class ScsiBackend(Backend):
    """A site with a changer and drives, attached to its host or reached by iSCSI."""

    kind, title = "scsi", "Tape library"
    has_devices = has_robot = True

    def open(self) -> Changer:
        elements = self.site.library.get("elements") or None
        return ScsiLibrary(self.changer_address, self.drive_addresses, elements)


@dataclass(frozen=True)
class DeviceAddresses:
    """The addresses of a changer and its drives or, with no changer, of a standalone drive."""

    changer: str | None = None
    drives: list[str] = field(default_factory=list)
    elements: dict[str, int] = field(default_factory=dict)  # for a changer that names no serials

    def __post_init__(self) -> None:
        if not self.drives:
            raise WrongUsage("Give the address of at least one drive.")
        if not self.changer and (len(self.drives) > 1 or self.elements):
            raise WrongUsage("Without a changer, a site has one drive and no elements.")
        if len(set(self.elements.values())) < len(self.elements):
            raise WrongUsage("Two drives cannot be the same element of a changer.")
        for address in filter(None, [self.changer, *self.drives]):
            if not address.startswith(("/", "iscsi://")):
                raise WrongUsage(
                    f"{address!r} is not the address of a device. Give a whole path, such as "
                    "/dev/tape/by-id/NAME, or iscsi://HOST:PORT/TARGET/LUN."
                )

    def as_library(self) -> dict[str, Any]:
        """Return the value for `Site.library`."""
        if not self.changer:
            return {"kind": StandaloneBackend.kind, "drives": self.drives}
        return {
            "kind": ScsiBackend.kind,
            "changer": self.changer,
            "drives": self.drives,
            "elements": self.elements,
        }

    def with_drives_of(self, site: Site) -> "DeviceAddresses":
        """Return these addresses, and those of the site's drives on this changer that answer."""
        if not self.changer or site.library.get("changer") != self.changer:
            return self
        drives = {_serial_of(address, "drive"): address for address in self.drives}
        kept = []
        for address in site.library["drives"]:
            with suppress(StrongroomError):
                if (serial := _serial_of(address, "drive")) not in drives:
                    drives[serial] = address
                    kept.append(address)
        elements = {s: n for s, n in site.library.get("elements", {}).items() if s in drives}
        return DeviceAddresses(self.changer, kept + self.drives, elements | self.elements)

    def verify(self) -> list[str]:
        """Check that each device is what it is said to be, and return the drives' serials."""
        if self.changer:
            _serial_of(self.changer, "changer")
        serials: dict[str, str] = {}
        for address in self.drives:
            serial = _serial_of(address, "drive")
            if serial in serials:
                raise WrongUsage(f"{serials[serial]} and {address} are both the drive {serial}.")
            serials[serial] = address
        if unknown := sorted(self.elements.keys() - serials.keys()):
            raise WrongUsage(
                f"An element is given for {unknown[0]}, but the drives are {', '.join(serials)}."
            )
        if self.changer:
            with closing(ScsiLibrary(self.changer, self.drives, self.elements)) as changer:
                if left_out := changer.left_out():
                    raise WrongUsage(
                        f"Not every drive can be used: {'; '.join(left_out.values())}."
                    )
        return list(serials)

    prove = verify  # its name in 1.0.0

    def barcodes(self) -> list[str]:
        if not self.changer:
            return []
        with closing(ScsiLibrary(self.changer, self.drives, self.elements)) as changer:
            return list(changer.inventory())

    def require_unclaimed(self, name: str, serials: Iterable[str]) -> None:
        """Refuse devices that belong to a site other than `name`."""
        real = Site.objects.exclude(name=name).filter(backend_where(lambda each: each.has_devices))
        if self.changer:
            alike = real.filter(library__changer=self.changer)
            if twin := next(filter(is_here, alike), None):
                raise Rejected(f"The changer {self.changer} belongs to the site {twin}.")
        for serial in serials:  # not by path, which means different things on different hosts
            if other := real.filter(drives__serial=serial).first():
                raise Rejected(f"The drive {serial} belongs to the site {other}.")


def _serial_of(address: str, kind: str) -> str:
    try:
        device = identify(address)
    except LibraryOffline as cause:
        raise LibraryOffline(f"The {kind} cannot be reached: {cause}.") from cause
    if device.kind != kind:
        raise WrongUsage(
            f"{address} is not a {kind}: it is a {device.kind} ({device.vendor} {device.product}). "
            "`strongroom library discover` lists the devices."
        )
    if kind == "drive" and not device.serial:
        raise Rejected(f"The drive at {address} reports no serial number, so it cannot be used.")
    return device.serial
