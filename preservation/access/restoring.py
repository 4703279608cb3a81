"""Giving packages back as bags."""

import errno
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from django.db.models import Min

from preservation.access.deliveries import Delivery
from preservation.access.summaries import find_package
from preservation.catalogue import events
from preservation.catalogue.models import IN_SERVICE, Copy, Event, EventType, Package, Site
from preservation.errors import Rejected, Unfinished, WrongUsage
from preservation.jobs import leases
from preservation.jobs.registry import handles
from preservation.jobs.run import Haste, Run, Watcher
from preservation.jobs.runner import run_now
from preservation.packages.paths import decode_path, encode_path
from preservation.storage.consignments import MOST_FILES, MOST_PACKAGES
from preservation.storage.decks import tally
from preservation.storage.fetching import DamagedRows, corrections, fetch
from preservation.storage.libraries import site_named


@dataclass
class _Report:
    restored: dict[str, int] = field(default_factory=dict)  # with the version of each
    failed: list[dict[str, Any]] = field(default_factory=list)
    faults: set[DamagedRows] = field(default_factory=set)

    def fail(self, package: object, reason: object, *, unfinished: bool = False) -> None:
        self.failed.append({"id": str(package), "reason": str(reason), "unfinished": unfinished})


def restore(
    ids: list[str],
    to: Path,
    *,
    site: str | None = None,
    file: str | None = None,
    version: int | None = None,
    partial: bool = False,
    watcher: Watcher | None = None,
) -> dict[str, Any]:
    if site is not None:
        site_named(site)
    unknown, packages = _Report(), []
    for text in ids:
        try:
            packages.append(str(find_package(text).id))
        except Rejected as error:
            unknown.fail(text, error)
    result = run_now(
        "restore",
        watcher=watcher,
        packages=list(dict.fromkeys(packages)),
        to=encode_path(os.fsencode(to.absolute())),
        site=site,
        paths=[encode_path(os.fsencode(os.path.normpath(file)))] if file else [],
        version=version,
        partial=partial,
    )
    return result | {"failed": unknown.failed + result["failed"]}


@handles("restore")
def restore_job(run: Run, packages: list[str], to: str, **choices: Any) -> dict[str, Any]:
    found = {str(pk): package for pk, package in Package.objects.in_bulk(packages).items()}
    folder = Path(os.fsdecode(decode_path(to)))
    return restore_bags(run, [found[package] for package in packages], folder, **choices)


def restore_bags(
    run: Run,
    packages: Sequence[Package],
    to: Path,
    *,
    site: str | None = None,
    paths: Sequence[str] = (),
    version: int | None = None,
    partial: bool = False,
) -> dict[str, Any]:
    """Write each package to `to`/ID. With `partial`, one that fails leaves its sound files."""
    try:
        to.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise WrongUsage(f"Cannot restore to {to}: {error.strerror}.") from error
    only, report = site_named(site) if site else None, _Report()
    run.haste = Haste.URGENT
    folder = to.stat()
    # Two restores to one place would each take the other's half-made files for leftovers.
    with leases.holding(run, f"folder {folder.st_dev}:{folder.st_ino}"):
        for batch in _in_tape_order(packages, only):
            deliveries = []
            for package in batch:
                try:
                    deliveries.append(Delivery(package, to, paths, version))
                except Rejected as error:
                    report.fail(package, error)
            _deliver(run, deliveries, only, partial, report)
    asked = {str(package.id): number for number, package in enumerate(packages)}
    return {
        "restored": sorted(report.restored, key=asked.__getitem__),
        "versions": report.restored,
        "failed": report.failed,
        "mounts": tally(run)["mounts"],
        "corrected": corrections(report.faults),
    }


def _in_tape_order(packages: Sequence[Package], only: Site | None) -> Iterator[list[Package]]:
    """Batches that memory can hold, such that neighbours on tape are read together."""
    copies = Copy.objects.filter(version__package__in=packages, state__in=IN_SERVICE)
    if only:
        copies = copies.filter(container__target__site=only)
    written = dict(copies.values_list("version__package").annotate(Min("pk")))
    batch: list[Package] = []
    files = 0
    for package in sorted(packages, key=lambda p: (p.family_id, written.get(p.pk, 0))):
        if batch and (files + package.files > MOST_FILES or len(batch) == MOST_PACKAGES):
            yield batch
            batch, files = [], 0
        batch.append(package)
        files += package.files
    yield batch


def _deliver(
    run: Run, deliveries: list[Delivery], only: Site | None, partial: bool, report: _Report
) -> None:
    run.step("Restoring", sum(delivery.size for delivery in deliveries))
    try:
        errands = [errand for delivery in deliveries for errand in delivery.errands]
        fetch(run, errands, only=only)
        done = [delivery for delivery in deliveries if _conclude(delivery, only, partial, report)]
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EROFS, errno.ENAMETOOLONG):
            raise Unfinished(f"Cannot write {error.filename}: {error.strerror}.") from error
        raise
    finally:
        for delivery in deliveries:
            delivery.discard()
    events.append(_dissemination(run, delivery, only) for delivery in done)


def _dissemination(run: Run, delivery: Delivery, only: Site | None) -> Event:
    detail = (
        f"Restored version {delivery.version.number} from {only or 'the archive'}; "
        "every file's SHA-256 matched."
    )
    return events.new_event(delivery.package.pk, EventType.DISSEMINATION, detail, agent=run.agent)


def _conclude(delivery: Delivery, only: Site | None, partial: bool, report: _Report) -> bool:
    try:
        if delivery.complete or partial:
            delivery.hand_over()
    except Rejected as error:
        report.fail(delivery.package, error)
        return False
    if not delivery.complete:
        reason = delivery.shortfall(only.name if only else None)
        report.fail(delivery.package, reason, unfinished=bool(delivery.obstacle))
        return False
    report.restored[str(delivery.package.id)] = delivery.version.number
    report.faults.update(*(errand.faults for errand in delivery.errands))
    return True
