"""Many clients deposit and search at once. Every deposit must then come back from both sites."""

import argparse
import random
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from itertools import count
from pathlib import Path
from runpy import run_path
from statistics import median

from calls import Client, Failed
from commands import Archive, scratch_folder

from preservation.units import KIB

SIZE = 16 * KIB


def content_of(name: str) -> bytes:
    return random.Random(name).randbytes(SIZE)


class Crowd:
    def __init__(self, client: Client) -> None:
        self.client = client
        self.deposits: dict[str, str] = {}  # by the name of their file
        self.waits: defaultdict[str, list[float]] = defaultdict(list)
        self.errors: list[str] = []

    def work(self, clients: int, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        with ThreadPoolExecutor(clients) as pool:
            list(pool.map(self._one_client, range(clients), [deadline] * clients))

    def _one_client(self, number: int, deadline: float) -> None:
        upload = self.client.by_tus if number % 2 else self.client.by_multipart
        for turn in count():
            if (began := time.monotonic()) > deadline:
                return
            name = f"client{number}-{turn}.bin"
            try:
                self.deposits[name] = upload(name, SIZE, [content_of(name)])
                sent = time.monotonic()
                self.client.call("GET", f"packages/?q=client{number}")
            except (Failed, OSError) as error:
                self.errors.append(str(error))
            else:
                self.waits["deposit"].append(sent - began)
                self.waits["search"].append(time.monotonic() - sent)


def wrongly_restored(archive: Archive, packages: dict[str, str], site: str) -> list[str]:
    with scratch_folder(archive.home.parent) as to:
        archive.run("restore", *packages.values(), "--site", site, "--to", to)
        return [
            f"{name} differs at the {site} site."
            for name, package in packages.items()
            if (to / package / "data/objects" / name).read_bytes() != content_of(name)
        ]


@contextmanager
def own_postgresql() -> Iterator[str]:
    """The URL of an empty database, on a server with the stock settings, so that it syncs."""
    server = run_path(str(Path(__file__).parents[1] / "tests/postgresql.py"))["running_server"]
    with server(settings=()) as running:
        yield running.new_database()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=60)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--postgresql", action="store_true", help="start a server for the run")
    where.add_argument("--database", metavar="URL", help="an empty PostgreSQL database")
    given = parser.parse_args()
    database = own_postgresql() if given.postgresql else nullcontext(given.database)
    with database as url, scratch_folder() as scratch:
        choices = ("--database", url) if url else ()
        archive = Archive(scratch / "archive", *choices)
        archive.configure("[web]\nrequests_per_minute = 0\n")  # the clients share one user
        with archive.serving() as server:
            crowd = Crowd(Client(server))
            crowd.work(given.clients, given.seconds)
            stopped = time.monotonic()
            packages = {name: crowd.client.package_of(id) for name, id in crowd.deposits.items()}
            lag = time.monotonic() - stopped
        archive.run("flush")
        faults = crowd.errors
        for site in ("primary", "remote"):
            faults += wrongly_restored(archive, packages, site)
        if (held := len(archive.run("list").report["packages"])) != len(packages):
            faults.append(f"{len(packages)} deposits became {held} packages.")
    for kind, waits in crowd.waits.items():
        print(f"{kind}: {len(waits)}, median {median(waits):.2f} s, longest {max(waits):.2f} s")
    print(f"All were accepted {lag:.0f} s after the clients stopped. Faults: {len(faults)}.")
    print(f"From first to last, {len(packages) / (given.seconds + lag):.1f} deposits a second.")
    sys.exit("\n".join(faults[:20]) or 0)


if __name__ == "__main__":
    main()
