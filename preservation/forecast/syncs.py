"""Works out what syncs add to the time that it takes to fill a cartridge."""

from dataclasses import dataclass

from preservation.forecast.bounds import require_positive
from preservation.parity.scheme import Scheme
from preservation.results import about
from preservation.tape.generations import Generation

SYNC_SECONDS = 3.0  # the drive stops, backs up and gets up to speed again
ADVISED = 100  # Hulen and Jaquette advise fewer syncs than this on a cartridge
COUNTS = (10, 64, 100, 1000, 10_000)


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
