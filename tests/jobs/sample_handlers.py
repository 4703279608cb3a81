import time

from preservation.config.current import home
from preservation.jobs.registry import handles, periodic


@handles("long")
def wait_for_the_end(run):
    while not (home().path / "end").exists():
        time.sleep(0.1)
    return {}


@handles("short")
def do_nothing(run):
    return {}


@periodic
def count_ticks():
    with (home().path / "ticks").open("a") as file:
        file.write(".")
