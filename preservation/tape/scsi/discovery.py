"""Finds drives and changers and asks for their identity, without disturbing any that is in use."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from preservation.tape.errors import LibraryOffline
from preservation.tape.scsi import commands, iscsi, sg
from preservation.tape.scsi.link import DeviceConnection, text
from preservation.tape.scsi.transport import NoReply

log = logging.getLogger(__name__)

Kind = Literal["drive", "changer"]
_KINDS: dict[int, Kind] = {0x01: "drive", 0x08: "changer"}  # by peripheral device type
_LUN_ENTRY = 8


@dataclass(frozen=True)
class Device:
    address: str
    kind: Kind
    vendor: str
    product: str
    serial: str
    revision: str


def discover(portals: Sequence[str] = ()) -> list[Device]:
    """Return the attached devices, and those behind each iSCSI portal (HOST:PORT)."""
    return [*_attached(), *(device for portal in portals for device in _behind(portal))]


def identify(address: str, kind: Kind | None = None) -> Device:
    """Return the device at an address. Raise LibraryOffline if there is none of that `kind`."""
    device = _inquire(address)
    if device is None:
        raise LibraryOffline(f"{address} is neither a tape drive nor a changer")
    if kind and device.kind != kind:
        raise LibraryOffline(f"{address} is a {device.kind}, not a {kind}")
    return device


def _inquire(address: str) -> Device | None:
    with closing(DeviceConnection(address)) as link:
        try:
            answer = link.ask(commands.inquiry())
            data = answer.data
            if not (answer.sense.succeeded and data and data[0] in _KINDS):
                return None
            vendor, product, revision = text(data[8:16]), text(data[16:32]), text(data[32:36])
            return Device(address, _KINDS[data[0]], vendor, product, link.serial(), revision)
        except NoReply as error:
            raise LibraryOffline(f"{address} does not answer: {error}") from error


def _behind(portal: str) -> Iterator[Device]:
    for target in iscsi.targets_at(portal):
        stem = f"{iscsi.SCHEME}{portal}/{target}"
        try:
            with closing(DeviceConnection(f"{stem}/0")) as link:
                listing = link.ask(commands.report_luns()).data
        except (NoReply, LibraryOffline) as error:  # a portal may list others' targets too
            log.warning("The target %s is passed over: %s.", target, error)
            continue
        entries = listing[_LUN_ENTRY : _LUN_ENTRY + int.from_bytes(listing[:4])]
        for at in range(0, len(entries), _LUN_ENTRY):
            if device := _inquire(f"{stem}/{int.from_bytes(entries[at : at + 2])}"):
                yield device


def _attached() -> Iterator[Device]:
    """Yield the devices that the kernel lists, including any that we may not open."""
    for folder in sorted((sg.SYSFS / "bus" / "scsi" / "devices").glob("*:*:*:*")):
        kind = _KINDS.get(int(text(_attribute(folder, "type")) or 0))
        if kind and (address := _best_name(folder)):
            vendor, product, revision = (
                text(_attribute(folder, name)) for name in ("vendor", "model", "rev")
            )
            serial = text(_attribute(folder, "vpd_pg80")[4:]) or _ask_serial(address)
            yield Device(address, kind, vendor, product, serial, revision)


def _best_name(folder: Path) -> str | None:
    """Return a path for a device that never rewinds it, and if possible survives a reboot."""
    patterns = ("scsi_generic/sg*", "scsi_tape/nst*[0-9]", "scsi_changer/sch*")
    nodes = [sg.DEV / entry.name for pattern in patterns for entry in folder.glob(pattern)]
    links = sorted((sg.DEV / "tape" / "by-id").glob("*"))
    stable = [link for link in links if link.resolve() in nodes]
    return next(map(str, [*stable, *nodes]), None)


def _ask_serial(address: str) -> str:
    try:
        return identify(address).serial
    except LibraryOffline:
        return ""


def _attribute(folder: Path, name: str) -> bytes:
    try:
        return (folder / name).read_bytes()
    except OSError:
        return b""
