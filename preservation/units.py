"""Parses and formats sizes, durations and counts."""

import re
from collections.abc import Callable, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import NewType, TypeVar

from preservation.errors import WrongUsage

Size = NewType("Size", int)  # an option that may be written as "64M"

Item = TypeVar("Item")

KIB, MIB, GIB, TIB = (1024**power for power in range(1, 5))
HOUR = 3600  # seconds

_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*(?:([KMGTP])(I?B)?|B)?", re.IGNORECASE)
_DURATION = re.compile(r"(\d+(?:\.\d+)?)\s*([smhd])", re.IGNORECASE)
_PREFIXES = ("", "K", "M", "G", "T", "P")
_MOST_PLACES = 6  # after the decimal point
_SECONDS = {"s": 1, "m": 60, "h": HOUR, "d": 24 * HOUR}
_LONGEST = timedelta(days=365_000)  # so that a date this far from today can still be written


def parse_size(text: str) -> int:
    """Return a size in bytes. 1T, 1TB and 1TiB are all binary, as stored options rely on."""
    return _parse_size(text, kilobyte=KIB)


def parse_planning_size(text: str) -> int:
    """Return a size in bytes. 1TB is decimal, as tape is sold, while 1T and 1TiB are binary."""
    return _parse_size(text, kilobyte=1000)


def _parse_size(text: str, kilobyte: int) -> int:
    match = _SIZE.fullmatch(text.strip())
    if not match:
        raise WrongUsage(f"{text!r} is not a size. Write it like 512K, 64M, 1.5G or 18T.")
    number, prefix, ending = (part.upper() for part in match.groups(""))
    return int(Decimal(number) * (kilobyte if ending == "B" else KIB) ** _PREFIXES.index(prefix))


def parse_duration(text: str) -> timedelta:
    match = _DURATION.fullmatch(text.strip())
    if not match:
        raise WrongUsage(f"{text!r} is not a duration. Write it like 30s, 15m, 24h or 180d.")
    seconds = float(match[1]) * _SECONDS[match[2].lower()]
    if seconds > _LONGEST.total_seconds():
        raise WrongUsage(f"{text!r} is too long. A duration can be up to {_LONGEST.days}d.")
    return timedelta(seconds=seconds)


def format_duration(duration: timedelta) -> str:
    """Return text that `parse_duration` reads, in the largest unit that is exact."""
    seconds = duration.total_seconds()
    unit = next((unit for unit in "dhm" if seconds and seconds % _SECONDS[unit] == 0), "s")
    return f"{seconds / _SECONDS[unit]:g}{unit}"


def format_size(size: float) -> str:
    return _format_size(size, KIB, ("KiB", "MiB", "GiB", "TiB", "PiB"))


def format_planning_size(size: float) -> str:
    """Return a size in decimal units, to be read beside a cartridge's capacity in TB."""
    return _format_size(size, 1000, ("kB", "MB", "GB", "TB", "PB"))


def _format_size(size: float, step: int, units: Sequence[str]) -> str:
    if size < step:
        return f"{format_number(size, 0) if size < 1 else round(size)} B"
    for unit in units:
        size /= step
        if size < step or unit == units[-1]:
            break
    return f"{size:.1f} {unit}"


def format_number(value: float, places: int = 1) -> str:
    """Return a number to so many decimal places, or to more if it would otherwise read as zero."""
    if not value or round(value, places):
        return f"{value:,.{places}f}"
    if abs(value) < 10**-_MOST_PLACES:
        return f"under {without_exponent(10**-_MOST_PLACES)}"
    return without_exponent(value, 1)


def without_exponent(value: float, digits: int = 6) -> str:
    """Return a number to so many significant digits, such as 0.00005 rather than 5e-05.

    A number under a billionth keeps its exponent, since nobody could count its zeros.
    """
    rounded = f"{value:.{digits}g}"
    return rounded if abs(value) < 1e-9 else f"{Decimal(rounded):f}"


def counted(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, such as "1 file" or "2,000 files"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some_of(items: Sequence[Item], spell: Callable[[Item], str], most: int = 10) -> str:
    """Return the first few items as text, such as "a, b and 2,000 more"."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(spell, items[:most])) + more


def format_percent(share: float, places: int = 0, sign: str = "%") -> str:
    """Return a share as a percentage. Only nothing reads as 0, and only the whole as 100."""
    percent = share * 100
    if share < 1 and round(percent, places) >= 100:
        percent = 100 - 10**-places
    return format_number(percent, places) + sign


def format_share(share: float) -> str:
    """Return a share as a percentage, to three significant digits."""
    percent = min(share * 100, 99.9) if share < 1 else share * 100
    return f"{Decimal(f'{percent:.3g}'):f} %"
