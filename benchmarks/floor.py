"""The part of the main job that no tuning can remove, spread evenly over every core."""

import hashlib
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from commands import scratch_folder

from preservation.units import MIB

WRITTEN = 3.25  # times the deposit: the spool, the primary site, and the remote site at 8+2
HASHED = 3  # times the deposit: as it arrives, and as each site gives it back


def bare_job(folder: Path, size: int) -> float:
    """Return the seconds taken to write and hash as many bytes as the job must, reading none."""
    cores, chunk = len(os.sched_getaffinity(0)), os.urandom(MIB)

    def share(path: Path) -> None:
        with path.open("wb", buffering=0) as file:
            for _ in range(round(size * WRITTEN / MIB / cores)):
                file.write(chunk)
        digest = hashlib.sha256()
        for _ in range(round(size * HASHED / MIB / cores)):
            digest.update(chunk)

    with scratch_folder(folder) as scratch, ThreadPoolExecutor(cores) as pool:
        began = time.perf_counter()
        list(pool.map(share, [scratch / str(core) for core in range(cores)]))
        return time.perf_counter() - began
