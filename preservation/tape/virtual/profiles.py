"""How kinds of tape wear, from profiles.toml."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from preservation.errors import WrongUsage
from preservation.tape.timing import Timing


@dataclass(frozen=True)
class Profile:
    """How one kind of tape wears. Rates are for a typical new cartridge in a clean drive."""

    name: str
    gigabytes: float
    passes_to_fill: int
    megabytes_a_second: float
    life_passes: float  # the median, until hard errors begin
    life_years: float  # the same, on a shelf
    life_spread: float  # the standard deviation of a life's logarithm
    stop_passes: float  # a stop and restart wears the tape as much as so many passes
    stops_a_gigabyte: float  # while the host keeps up
    soft_a_gigabyte: float
    retries_a_gigabyte: float
    hard_a_gigabyte: float  # when they begin
    permanent_share: float  # of a worn cartridge's hard errors
    cleaning_hours: float  # of motion, after which a drive asks to be cleaned

    @property
    def timing(self) -> Timing:
        wrap_size = self.gigabytes * 10**9 / self.passes_to_fill
        return Timing(self.passes_to_fill, wrap_size, wrap_size / 10**6 / self.megabytes_a_second)


@cache
def profiles() -> dict[str, Profile]:
    table = tomllib.loads(files(__package__).joinpath("profiles.toml").read_text())
    return {name: Profile(name, **figures) for name, figures in table.items()}


def profile_named(name: str) -> Profile:
    if found := profiles().get(name):
        return found
    raise WrongUsage(f"There is no wear profile {name!r}. Choose from: {', '.join(profiles())}.")
