"""The main pages of a small catalogue, and of one a hundred times larger."""

import argparse
import os
import random
import time
import uuid
from collections.abc import Iterator
from copy import copy
from datetime import timedelta
from pathlib import Path
from statistics import median
from typing import Any

from commands import RAM_DISK, Archive, scratch_folder
from ratios import Target, print_ratios

from preservation.cli.opening import open_archive
from preservation.config.home import VARIABLE
from preservation.storage.backups.sqlite import dump

FILES, BATCH, REQUESTS = 10, 1000, 9
SOUGHT = 20  # packages that the narrow search finds, at either size
KINDS = ("letters", "minutes", "maps", "photographs", "ledgers", "recordings", "plans", "diaries")


def seeded(scratch: Path) -> Archive:
    """An archive with one real package, on tape at both sites."""
    (source := scratch / "deposit").mkdir()
    for number in range(FILES):
        (source / f"{number}.txt").write_text(f"Page {number}\n")
    archive = Archive(scratch / "archive")
    archive.run("ingest", source, "--flush")
    archive.run("user", "add", "reader", "--role", "archivist")
    return archive


def altered(row: Any, **changes: Any) -> Any:
    twin = copy(row)
    vars(twin).update({"id": None, **changes})
    return twin


def grow(packages: int) -> None:
    """Repeat the first package's rows under other titles. The copies share its containers."""
    from django.db import connection, transaction

    from preservation.catalogue.models import ENTRY_FIELDS, Copy, Event, Package, Version

    first, dice = Package.objects.earliest("created_at"), random.Random(packages)
    version = first.newest_version()
    copies, events = list(version.copies.all()), list(first.events.all())
    columns = ", ".join(f'"{name}"' for name in ENTRY_FIELDS)

    def package(number: int) -> Any:
        title = f"{dice.choice(KINDS)} of {'sought' if number <= SOUGHT else 'parish'} {number}"
        created_at = first.created_at + timedelta(milliseconds=number)
        return altered(first, id=uuid.uuid4(), title=title, created_at=created_at)

    for start in range(Package.objects.count(), packages, BATCH):
        with transaction.atomic(), connection.cursor() as cursor:
            new = Package.objects.bulk_create(
                map(package, range(start, min(start + BATCH, packages)))
            )
            versions = Version.objects.bulk_create(altered(version, package_id=p.pk) for p in new)
            Copy.objects.bulk_create(altered(c, version_id=v.pk) for v in versions for c in copies)
            Event.objects.bulk_create(
                altered(event, id=uuid.uuid4(), package_id=p.pk) for p in new for event in events
            )
            cursor.executemany(
                f"INSERT INTO catalogue_file (version_id, {columns}) "
                f"SELECT %s, {columns} FROM catalogue_file WHERE version_id = %s",
                [(each.pk, version.pk) for each in versions],
            )


def visits(catalogue: Path) -> Iterator[tuple[str, float, int]]:
    """Each page's median time, and its number of queries."""
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from preservation.catalogue.models import Package, User

    connection.close()
    connection.settings_dict["NAME"] = catalogue
    client = Client(headers={"host": "localhost"})
    client.force_login(User.objects.get(), "django.contrib.auth.backends.ModelBackend")
    addresses = {
        "package list": "/packages/",
        f"search that finds {SOUGHT}": "/packages/?q=sought",
        "search that finds an eighth": f"/packages/?q={KINDS[0]}",
        "package page": f"/packages/{Package.objects.latest('created_at').pk}/",
        "dashboard": "/",
    }
    for name, address in addresses.items():
        with CaptureQueriesContext(connection) as captured:
            if (status := client.get(address).status_code) != 200:
                raise SystemExit(f"{address} answered {status}.")
        queries, times = len(captured), []
        for _ in range(REQUESTS):
            began = time.perf_counter()
            client.get(address)
            times.append(time.perf_counter() - began)
        yield name, median(times), queries


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packages", type=int, default=100_000, help="in the larger catalogue")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--scratch", type=Path, default=RAM_DISK, metavar="DIR")
    given = parser.parse_args()
    small, large = sizes = (given.packages // 100, given.packages)
    rounds: list[dict[str, float]] = [{} for _ in range(given.rounds)]
    queries: dict[str, dict[int, int]] = {}
    with scratch_folder(given.scratch) as scratch:
        os.environ[VARIABLE] = str(seeded(scratch).home)
        home = open_archive()
        for size in sizes:
            grow(size)
            dump(home, scratch / str(size))
        for times in rounds:
            for size in sizes:
                for name, seconds, count in visits(scratch / str(size)):
                    times[f"{name} at {size:,}"] = seconds
                    queries.setdefault(name, {})[size] = count
    print_ratios((Target(f"{n} at {large:,}", f"{n} at {small:,}", 2) for n in queries), rounds)
    counts = (f"{name} {made[small]} and {made[large]}" for name, made in queries.items())
    print(f"\nQueries at the two sizes: {'; '.join(counts)}.")


if __name__ == "__main__":
    main()
