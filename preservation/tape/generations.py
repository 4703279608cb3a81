"""The generations of tape media, from generations.toml."""

import re
import tomllib
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files

from preservation.errors import WrongUsage

_PRODUCT = re.compile(r"(?:ULT3580|ULTRIUM|LTO)[- ](?:TD|HH)?(\d+|A)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Generation:
    name: str
    terabytes: float
    megabytes_a_second: float
    suffixes: list[str]
    wraps: int | None = None
    reads: list[str] = field(default_factory=list)  # the media that its drive takes, by name
    writes: list[str] = field(default_factory=list)
    density: int | None = None

    @property
    def capacity(self) -> int:
        return round(self.terabytes * 10**12)

    @property
    def rate(self) -> int:
        """Bytes a second, without compression."""
        return round(self.megabytes_a_second * 10**6)


@cache
def generations() -> dict[str, Generation]:
    table = tomllib.loads(files("preservation.tape").joinpath("generations.toml").read_text())
    return {name: Generation(name, **figures) for name, figures in table.items()}


def generation_named(name: str) -> Generation:
    if found := generations().get(name.strip().upper()):
        return found
    raise WrongUsage(f"There is no generation {name!r}. Choose from: {', '.join(generations())}.")


def generation_of(barcode: str) -> Generation | None:
    return next((kind for kind in generations().values() if barcode[-2:] in kind.suffixes), None)


def generation_with_density(code: int) -> Generation | None:
    return next((kind for kind in generations().values() if kind.density == code), None)


def takes(drive: Generation | None, barcode: str, *, writing: bool = False) -> bool:
    return takes_medium(drive, generation_of(barcode), writing=writing)


def takes_medium(
    drive: Generation | None, medium: Generation | None, *, writing: bool = False
) -> bool:
    """Return whether a drive can use a medium. If either is unknown, it is worth trying."""
    if drive is None or medium is None:
        return True
    return medium.name in (drive.writes if writing else drive.reads)


def drive_for(medium: Generation) -> Generation:
    """Return the generation of drive that writes a medium, preferring the medium's own."""
    return next(kind for kind in (medium, *generations().values()) if medium.name in kind.writes)


def generation_of_drive(product: str) -> Generation | None:
    """Return the generation in a drive's product name, such as ULT3580-TD9 or Ultrium 5-SCSI."""
    if not (found := _PRODUCT.match(product)):
        return None
    return generations().get(f"LTO-{10 if found[1] in 'Aa' else found[1]}")
