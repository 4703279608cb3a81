"""Counts the cartridges that a scheme takes, and those of a mirror that survives as many losses."""

from dataclasses import dataclass
from math import ceil

from preservation.forecast.bounds import require_positive
from preservation.parity.scheme import Scheme
from preservation.results import about
from preservation.tape.generations import Generation

SCHEMES = tuple(map(Scheme.parse, ("2+1", "4+1", "8+1", "4+2", "8+2", "16+2", "8+3", "16+4")))


@dataclass(frozen=True)
class CartridgeCost:
    """The cartridges that one scheme takes."""

    scheme: str
    tolerance: int = about("Cartridges of a set that may be lost.")
    factor: float = about("Cartridges for each cartridge of data.")
    share_of_mirror: float = about("In the long run, against `tolerance` + 1 whole copies.")
    cartridges: int = about("In whole sets, so a small archive may need more than a mirror does.")
    mirror_cartridges: int = about("To survive as many losses.")


def cartridge_cost(size: int, scheme: Scheme, generation: Generation) -> CartridgeCost:
    require_positive("size", size)
    data = ceil(size / generation.capacity)
    factor, copies = scheme.width / scheme.data, scheme.parity + 1
    return CartridgeCost(
        scheme=str(scheme),
        tolerance=scheme.parity,
        factor=factor,
        share_of_mirror=factor / copies,
        cartridges=ceil(data / scheme.data) * scheme.width,
        mirror_cartridges=data * copies,
    )
