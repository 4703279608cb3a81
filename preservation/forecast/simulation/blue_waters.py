"""The platform and workloads of the Blue Waters paper, which compares RAIT, PARALLEL, VERTICAL."""

from math import exp, log
from random import Random

from preservation.errors import WrongUsage
from preservation.forecast.simulation.scenario import (
    FileRequest,
    Hardware,
    LibraryScenario,
    SimulatedLayout,
)
from preservation.parity.scheme import Scheme
from preservation.units import HOUR

MB, GB, TB = 10**6, 10**9, 10**12
REQUESTS, FEWEST, MOST = 300, 20, 100_000
PLATFORM = Hardware(movers=50, drives_per_mover=10, arms=20, capacity=TB, rate=140 * MB, region=TB)
HOLDINGS = 500_000 * TB
BALANCE_EVERY = 6 * 24 * HOUR  # the best period that the paper found for RAIT and PARALLEL
SCHEMES = {
    Scheme(1, 0): 0.025,
    Scheme(2, 1): 0.025,
    Scheme(3, 1): 0.05,
    Scheme(3, 2): 0.1,
    Scheme(4, 1): 0.1,
    Scheme(4, 2): 0.3,
    Scheme(6, 2): 0.2,
    Scheme(8, 2): 0.2,
}
WORKLOADS = {  # their sizes, in words and in bytes
    "small": ("10 MB to 1 GB", 10 * MB, GB),
    "medium": ("1 GB to 100 GB", GB, 100 * GB),
    "large": ("1 TB to 100 TB", TB, 100 * TB),
    "mixed": ("10 MB to 10 TB", 10 * MB, 10 * TB),
}
_PUBLISHED = {  # the highest sustained requests an hour, in the order of `SimulatedLayout`
    "small": (420, 600, 800),
    "medium": (95, 150, 80),
    "large": (1, 1.3, 0.1),
    "mixed": (0.3, 0.6, 0.003, 7),
}


def paper_scenario(workload: str, *, requests: int = REQUESTS, seed: int = 1) -> LibraryScenario:
    """Return a workload with Poisson arrivals, at the highest rate that the paper sustains."""
    if workload not in WORKLOADS:
        raise WrongUsage(f"There is no workload {workload!r}. Choose from: {', '.join(WORKLOADS)}.")
    require_requests(requests)
    words, least, most = WORKLOADS[workload]
    rate, random = max(_PUBLISHED[workload]), Random(seed)
    orders, now = [], 0.0
    for scheme in random.choices(list(SCHEMES), list(SCHEMES.values()), k=requests):
        now += random.expovariate(rate / HOUR)
        size = round(exp(random.uniform(log(least), log(most))))
        offset = random.randrange(HOLDINGS) if random.random() < 0.5 else None
        compression = random.uniform(1, 3)
        orders.append(
            FileRequest(now, size, scheme, offset, compression, random.uniform(1, compression))
        )
    return LibraryScenario(
        f"The paper's platform, with files of {words}",
        PLATFORM,
        tuple(orders),
        rate,
        balance_every=BALANCE_EVERY,
        published=dict(zip(SimulatedLayout, _PUBLISHED[workload], strict=False)),
    )


def require_requests(requests: int) -> None:
    if not FEWEST <= requests <= MOST:
        raise WrongUsage(f"A simulation takes from {FEWEST} to {MOST:,} requests, not {requests}.")
