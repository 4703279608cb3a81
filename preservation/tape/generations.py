"""The generations of tape media, from generations.toml."""

import tomllib
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files

from preservation.errors import WrongUsage


@dataclass(frozen=True)
class Generation:
    name: str
    terabytes: float
    megabytes_a_second: float
    suffixes: list[str]
    wraps: int | None = None
    reads: list[str] = field(default_factory=list)  # the media that its drive takes, by name
    writes: list[str] = field(default_factory=list)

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
