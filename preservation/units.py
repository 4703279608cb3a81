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

_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*(?:([KMGT])(?:I?B)?|B)?", re.IGNORECASE)
_DURATION = re.compile(r"(\d+(?:\.\d+)?)\s*([smhd])", re.IGNORECASE)
_FACTORS = {"": 1, "K": KIB, "M": MIB, "G": GIB, "T": TIB}
_SECONDS = {"s": 1, "m": 60, "h": HOUR, "d": 24 * HOUR}
_LONGEST = timedelta(days=365_000)  # so that a date this far from today can still be written


def parse_size(text: str) -> int:
    match = _SIZE.fullmatch(text.strip())
    if not match:
        raise WrongUsage(f"{text!r} is not a size. Write it like 512K, 64M, 1.5G or 18T.")
    return int(Decimal(match[1]) * _FACTORS[(match[2] or "").upper()])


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
    if size < KIB:
        return f"{size:.0f} B"
    for unit in ("KiB", "MiB", "GiB", "TiB", "PiB"):
        size /= KIB
        if size < KIB or unit == "PiB":
            break
    return f"{size:.1f} {unit}"


def counted(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, such as "1 file" or "2,000 files"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some_of(items: Sequence[Item], spell: Callable[[Item], str], most: int = 10) -> str:
    """Return the first few items as text, such as "a, b and 2,000 more"."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(spell, items[:most])) + more


def format_share(share: float) -> str:
    return f"{share * 100:.3g} %"
