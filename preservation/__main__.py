"""`python -m preservation` is the `strongroom` command."""

import gc
import sys


def run() -> None:
    # The collector would spend a fifth of a short command on modules and models, which all last.
    gc.set_threshold(50_000)
    from preservation.cli.main import main

    status = main()
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    run()
