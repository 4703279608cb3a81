"""`python -m preservation` is the `strongroom` command."""

import gc
import os
import sys


def run() -> None:
    # A short command would spend a fifth of its time collecting objects that are never freed.
    gc.set_threshold(50_000)
    # NumPy's idle threads would spin on the cores that hashing needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from preservation.cli.main import main

    status = main()
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    run()
