"""Holding one particular drive, in service or not, to clean it or to test it."""

from collections.abc import Iterator
from contextlib import contextmanager

from preservation.catalogue import models
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.libraries import library_at
from preservation.storage.drives import mount_reports
from preservation.storage.drives.grants import Grant
from preservation.tape.devices import Changer, Drive


@contextmanager
def bench_for(run: Run, chosen: models.Drive, barcode: str) -> Iterator[tuple[Changer, Drive]]:
    """Wait for the drive and the cartridge. The drive is then empty, and the cartridge in none."""
    site = chosen.site
    with library_at(site) as changer:
        backend_of(site).require_writable()
        drive = next((d for d in changer.drives() if d.serial == chosen.serial), None)
        if drive is None:
            raise Unfinished(f"The drive {chosen} at {site} does not answer.")
        grant = Grant(run, site, changer)
        try:
            for each in grant.wait_for_these(barcode, drive):
                mount_reports.unload(site, changer, each)
            yield changer, drive
        finally:
            grant.release()
