"""Works out what a scheme costs: in drive time for a read, in cartridges, and in syncs."""

from dataclasses import dataclass
from math import ceil

from preservation.errors import WrongUsage
from preservation.parity.scheme import Scheme
from preservation.results import about
from preservation.tape.generations import Generation

SYNC_SECONDS = 3.0  # the drive stops, backs up and gets up to speed again
ADVISED_SYNCS = 100  # Hulen and Jaquette advise fewer syncs than this on a cartridge
SYNC_COUNTS = (10, 64, 100, 1000, 10_000)

SCHEMES = tuple(map(Scheme.parse, ("2+1", "4+1", "8+1", "4+2", "8+2", "16+2", "8+3", "16+4")))

OVERHEAD = 150.0  # seconds for each mount
RATE = 140.0  # MB a second: LTO-5
DISCREPANCY = (
    "Hulen and Jaquette's Table 1 uses an overhead of 150 s, although its five terms (load 12, "
    "locate 52, rewind 48, unload 17, library 12) add up to 141 s."
)

_LEAST, _MOST = 1e-9, 1e24  # far beyond any archive, and short of what overflows a float


def require_positive(name: str, figure: float, *, or_zero: bool = False) -> None:
    if or_zero and figure == 0:
        return
    if figure <= 0:
        bound = "0 or more" if or_zero else "more than 0"
        raise WrongUsage(f"The {name} must be {bound}, not {figure}.")
    if not _LEAST <= figure <= _MOST:
        raise WrongUsage(f"The {name} must be between {_LEAST:g} and {_MOST:g}, not {figure}.")


@dataclass(frozen=True)
class Efficiency:
    """The drive time that one read takes."""

    tape_seconds: float = about("Of all the drives together.")
    effective_rate: float = about("MB a second, for each drive.")
    efficiency: float = about("The effective rate, as a fraction of the drive's own rate.")


def efficiency(
    size_mb: float, scheme: Scheme, overhead: float = OVERHEAD, rate: float = RATE
) -> Efficiency:
    """Return the cost of a read that mounts all d+p cartridges, each for 1/d of the file.

    This is the arithmetic of Table 1 in Hulen and Jaquette's paper on RAIT.
    """
    require_positive("size", size_mb)
    require_positive("overhead", overhead, or_zero=True)
    require_positive("rate", rate)
    tape_seconds = scheme.width * (overhead + size_mb / rate / scheme.data)
    return Efficiency(tape_seconds, size_mb / tape_seconds, size_mb / tape_seconds / rate)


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


@dataclass(frozen=True)
class SyncCost:
    """The time that a number of syncs adds to one cartridge."""

    syncs: int
    sync_seconds: float
    streaming_seconds: float = about("To fill a cartridge without a stop.")
    slowdown: float = about("`sync_seconds`, as a fraction of `streaming_seconds`.")
    bytes_between: int = about("Of data, on the whole set: its d cartridges sync together.")


def sync_cost(
    syncs: int, generation: Generation, scheme: Scheme, seconds_each: float = SYNC_SECONDS
) -> SyncCost:
    require_positive("number of syncs", syncs)
    require_positive("time of a sync", seconds_each)
    stopped, streaming = syncs * seconds_each, generation.capacity / generation.rate
    between = generation.capacity * scheme.data // syncs
    return SyncCost(syncs, stopped, streaming, stopped / streaming, between)
