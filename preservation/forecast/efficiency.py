"""Works out the cost of one read from an unmounted set, as in Hulen and Jaquette's Table 1."""

from dataclasses import dataclass

from preservation.forecast.bounds import require_positive
from preservation.parity.scheme import Scheme
from preservation.results import about

OVERHEAD = 150.0  # seconds for each mount
RATE = 140.0  # MB a second: LTO-5
DISCREPANCY = (
    "Hulen and Jaquette's Table 1 uses an overhead of 150 s, although its five terms (load 12, "
    "locate 52, rewind 48, unload 17, library 12) add up to 141 s."
)


@dataclass(frozen=True)
class Efficiency:
    """The drive time that one read takes."""

    tape_seconds: float = about("Of all the drives together.")
    effective_rate: float = about("MB a second, for each drive.")
    efficiency: float = about("The effective rate, as a fraction of the drive's own rate.")


def efficiency(
    size_mb: float, scheme: Scheme, overhead: float = OVERHEAD, rate: float = RATE
) -> Efficiency:
    """Return the cost of a read that mounts all d+p cartridges, each for 1/d of the file."""
    require_positive("size", size_mb)
    require_positive("overhead", overhead, or_zero=True)
    require_positive("rate", rate)
    tape_seconds = scheme.width * (overhead + size_mb / rate / scheme.data)
    return Efficiency(tape_seconds, size_mb / tape_seconds, size_mb / tape_seconds / rate)
