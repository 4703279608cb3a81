"""How many more deposits four workers accept than one, on a PostgreSQL whose commits are slow.

Slow commits keep the cores idle, so that the ratio shows who waits for whom.
"""

import argparse
import time
from contextlib import ExitStack

import psycopg
from calls import Client
from clients import SIZE, content_of, own_postgresql
from commands import Archive, scratch_folder

LEAST = 3.0
# By name, the worker processes and the jobs that each runs at once. The first is the baseline.
CREWS = {
    "One worker": (1, 1),
    "Four workers": (4, 1),
    "One worker, four jobs at once": (1, 4),
}
_ENDED = "SELECT ended_at FROM catalogue_job WHERE kind = 'ingest' AND state = 'done' ORDER BY 1"
_ACCEPTED = "SELECT count(*) FROM catalogue_deposit WHERE state = 'accepted'"


def queue_deposits(archive: Archive, count: int) -> None:
    archive.configure("[web]\nrequests_per_minute = 0\n")
    with archive.serving("--only", "web") as server:
        for name in (f"{number}.bin" for number in range(count)):
            Client(server).by_multipart(name, SIZE, [content_of(name)])


def accepted_a_second(processes: int, at_once: int, each: int, delay: int) -> float:
    """Queue `each` deposits for every job that can run at once, and let the workers take them."""
    count = each * processes * at_once
    with (
        own_postgresql() as url,
        scratch_folder() as scratch,
        psycopg.connect(url, autocommit=True) as database,
        ExitStack() as workers,
    ):
        archive = Archive(scratch / "archive", "--database", url)
        queue_deposits(archive, count)
        archive.configure(f"[jobs]\nat_once = {at_once}\n")
        database.execute("ALTER ROLE CURRENT_USER SET commit_siblings = 0")
        database.execute(f"ALTER ROLE CURRENT_USER SET commit_delay = '{delay * 1000}'")
        for part in ("scheduler", *["worker"] * processes):
            workers.enter_context(archive.started("serve", "--only", part))
        deadline = time.monotonic() + 60 + count * delay / 10
        while len(ended := database.execute(_ENDED).fetchall()) < count:
            if time.monotonic() > deadline:
                raise SystemExit(f"Only {len(ended)} of {count} deposits were done.")
            time.sleep(0.5)
        if database.execute(_ACCEPTED).fetchone() != (count,):
            raise SystemExit("Some deposits were not accepted.")
    first = count // 4  # by then every worker has started
    return (count - 1 - first) / float((ended[-1][0] - ended[first][0]).total_seconds())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--deposits", type=int, default=24, help="for each job that runs at once")
    parser.add_argument("--delay", type=int, default=50, help="of a commit, in ms; at most 100")
    given = parser.parse_args()
    print("| Workers | Deposits a second | Ratio | Target | Met |")
    print("| --- " * 5 + "|")
    baseline = 0.0
    for name, crew in CREWS.items():
        rate = accepted_a_second(*crew, given.deposits, given.delay)
        if baseline:
            met = "yes" if rate / baseline >= LEAST else "no"
            print(f"| {name} | {rate:.2f} | {rate / baseline:.2f} | {LEAST:g} or more | {met} |")
        else:
            baseline = rate
            print(f"| {name} | {rate:.2f} | 1 | | |")


if __name__ == "__main__":
    main()
