"""A job's leases at a standalone drive, which it gives up while it waits for the operator."""

from collections.abc import Callable
from typing import Any

from preservation.catalogue.models import Lease, Mount, Site
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.ledger.lease_names import drive_lease


class DriveHold:
    def __init__(self, run: Run, site: Site, serial: str, let_go: Callable[[], None]) -> None:
        """`let_go` closes the device."""
        self.is_given_up = False
        self._run = run
        self._site = site
        self._let_go = let_go
        cartridges = site.cartridges.values_list("barcode", flat=True)
        names = {drive_lease(site, serial), *(f"cartridge {barcode}" for barcode in cartridges)}
        held = Lease.objects.filter(job=run.job, attempt=run.job.attempts)
        self._purposes: dict[str, Any] = {
            lease.resource: lease.purpose for lease in held if lease.resource in names
        }

    def give_up(self) -> None:
        self._let_go()  # before the next holder may touch the drive
        self.is_given_up = True
        leases.release(self._run, list(self._purposes))

    def try_take(self) -> bool:
        """Take the drive and the cartridges again, unless another job has any of them."""
        self.is_given_up = not leases.try_take(self._run, list(self._purposes), self._purposes)
        return not self.is_given_up

    def latest_mount(self) -> int | None:
        """Return a number that changes whenever a job has used a cartridge in the drive."""
        mounts = Mount.objects.filter(cartridge__site=self._site)
        return mounts.values_list("pk", flat=True).last()
