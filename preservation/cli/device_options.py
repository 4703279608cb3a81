"""The options that say how a real library is reached."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING

from preservation.cli.arguments import text

if TYPE_CHECKING:
    from preservation.storage.backends.device_addresses import DeviceAddresses


def add_device_options(parser: ArgumentParser) -> None:
    option = parser.add_argument_group(
        "a real library", "An ADDRESS is a device's path, or iscsi://HOST:PORT/TARGET/LUN."
    ).add_argument
    option("--changer", type=text, metavar="ADDRESS", help="leave out for a standalone drive")
    option(
        "--drive",
        dest="addresses",
        type=text,
        nargs="+",
        action="extend",
        default=[],
        metavar="ADDRESS",
        help="each drive",
    )
    option(
        "--element",
        dest="elements",
        type=_element,
        action="append",
        default=[],
        metavar="SERIAL=N",
        help="a drive's element address, if the changer does not tell it",
    )


def names_devices(given: Namespace) -> bool:
    return bool(given.changer or given.addresses or given.elements)


def device_addresses_from(given: Namespace) -> "DeviceAddresses":
    from preservation.storage.backends.device_addresses import DeviceAddresses

    return DeviceAddresses(
        given.changer, list(dict.fromkeys(given.addresses)), dict(given.elements)
    )


def _element(given: str) -> tuple[str, int]:
    serial, _, number = text(given).rpartition("=")
    if not (serial and number.isdecimal() and int(number) < 2**16):
        raise ArgumentTypeError(f"{given!r} is not a serial and a number, such as 10WT01=256")
    return serial, int(number)
