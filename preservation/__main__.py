"""`python -m preservation` is the `strongroom` command."""

import gc
import os
import sys

from preservation.heap import share_one_heap

_FIRST_COLLECTION, _LATER_COLLECTIONS = 400_000, 50_000  # after so many new objects


def run() -> None:
    _put_off_collecting()
    share_one_heap()
    # NumPy's idle threads would spin on the cores that hashing needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from preservation.cli.main import main

    status = main()
    gc.freeze()
    sys.exit(status)


def _put_off_collecting() -> None:
    """Collect no garbage while starting. Imports make many objects, and none is ever freed."""

    def collect_as_usual(phase: str, counts: object) -> None:
        gc.set_threshold(_LATER_COLLECTIONS)
        gc.callbacks.remove(collect_as_usual)

    gc.set_threshold(_FIRST_COLLECTION)
    gc.callbacks.append(collect_as_usual)


if __name__ == "__main__":
    run()
