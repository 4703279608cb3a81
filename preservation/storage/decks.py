"""Granting a job its drives and cartridges: all at once, and to one holder at a time.

Cartridges stay mounted from one grant to the next, and are put away when the job ends.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from django.db import transaction
from django.db.models import F

from preservation.catalogue.models import Site
from preservation.errors import Unfinished
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.libraries import library_at
from preservation.tape.deck import Deck
from preservation.tape.devices import Changer, Drive


class NoDrive(Unfinished):
    def __init__(self, site: Site) -> None:
        super().__init__(f"The site {site} has no drive in service. Put one back, and try again.")


@contextmanager
def deck_for(run: Run, site: Site, barcodes: Collection[str], drives: int) -> Iterator[Deck]:
    """Wait for the cartridges, and for that many drives or as many as the site has."""
    with library_at(site) as changer:
        grant = _Grant(run, site, changer)
        try:
            while not (granted := grant.try_for(barcodes, drives)):
                leases.pause(run)
            run.cleanup.callback(partial(_put_away, run, site, barcodes))
            deck = Deck(changer, granted, borrow=grant.one_more)
            try:
                yield deck
            finally:
                _account(run, site, deck)
        finally:
            changer.close()  # before the next holder may touch the drives
            grant.release()


def tally(run: Run) -> dict[str, int]:
    """The mounts and syncs that a job has made."""
    return {name: run.job.progress.get(name, 0) for name in ("mounts", "syncs")}


class _Grant:
    def __init__(self, run: Run, site: Site, changer: Changer) -> None:
        self._run = run
        self._site = site
        self._changer = changer
        self._held: list[str] = []

    def try_for(self, barcodes: Collection[str], wanted: int) -> list[Drive]:
        usable = self._usable()
        if not usable:
            raise NoDrive(self._site)
        loaded = self.drives_with(barcodes)
        chosen = [drive for drive in usable if drive in loaded]
        needed = min(wanted, len(usable))
        chosen += self._idle(but=loaded)[: max(0, needed - len(chosen))]
        if len(chosen) < needed or not self.take({*chosen, *loaded}, barcodes):
            return []
        if not {*self.drives_with(barcodes)} <= {*chosen, *loaded}:  # moved while we were choosing
            self.release()
            return []
        for drive in {*loaded} - {*usable}:
            self._changer.unload(drive)
        return chosen

    def one_more(self) -> Drive | None:
        for drive in self._idle():
            if self.take([drive]):
                if drive.serial in self._changer.inventory().values():
                    self._changer.unload(drive)
                return drive
        return None

    def take(self, drives: Collection[Drive], barcodes: Collection[str] = ()) -> bool:
        names = [*map(self._name, drives), *(f"cartridge {barcode}" for barcode in barcodes)]
        if taken := leases.try_take(self._run, names):
            self._held += names
        return taken

    def release(self) -> None:
        leases.release(self._run, self._held)
        self._held = []

    def drives_with(self, barcodes: Collection[str]) -> list[Drive]:
        serials = {at for code, at in self._changer.inventory().items() if code in barcodes}
        return [drive for drive in self._changer.drives() if drive.serial in serials]

    def _usable(self) -> list[Drive]:
        out = set(self._site.drives.filter(in_service=False).values_list("serial", flat=True))
        return [drive for drive in self._changer.drives() if drive.serial not in out]

    def _idle(self, but: Collection[Drive] = ()) -> list[Drive]:
        """Drives that nobody holds, the empty ones first."""
        drives = [drive for drive in self._usable() if drive not in but]
        busy = leases.taken([self._name(drive) for drive in drives])
        occupied = set(self._changer.inventory().values())
        idle = (drive for drive in drives if self._name(drive) not in busy)
        return sorted(idle, key=lambda drive: drive.serial in occupied)

    def _name(self, drive: Drive) -> str:
        return f"drive {self._site} {drive.serial}"


@transaction.atomic
def _account(run: Run, site: Site, deck: Deck) -> None:
    for name, counts in (("mounts", deck.tally.mounts), ("syncs", deck.tally.syncs)):
        run.job.progress[name] = run.job.progress.get(name, 0) + counts.total()
        for barcode, number in counts.items():
            site.cartridges.filter(barcode=barcode).update(**{name: F(name) + number})
    for serial, barcode in deck.blamed.items():
        site.drives.filter(serial=serial).update(
            in_service=False, note=f"It could not read {barcode}, which another drive could."
        )


def _put_away(run: Run, site: Site, barcodes: Collection[str]) -> None:
    """Unload what a job left mounted, unless someone else has taken it up."""
    with suppress(Unfinished), library_at(site) as changer:
        grant = _Grant(run, site, changer)
        if drives := grant.drives_with(barcodes):
            if grant.take(drives):
                for drive in {*drives} & {*grant.drives_with(barcodes)}:
                    changer.unload(drive)
            grant.release()
