"""Granting a job its drives and cartridges: all at once, and to one holder at a time."""

from collections.abc import Collection

from preservation.catalogue.models import Site
from preservation.errors import Unfinished
from preservation.jobs import leases
from preservation.jobs.run import Haste, Run
from preservation.storage.handling import mounts
from preservation.tape.devices import Changer, Drive


class NoDrive(Unfinished):
    def __init__(self, site: Site) -> None:
        super().__init__(
            f"The site {site} has no drive in service. "
            f"Put one back with `strongroom drive enable {site} SERIAL`, and try again."
        )


class Grant:
    def __init__(self, run: Run, site: Site, changer: Changer) -> None:
        self._run = run
        self._site = site
        self._changer = changer
        self._held: list[str] = []
        self._wanted = f"wanted at {site} by "

    def wait_for(self, barcodes: Collection[str], drives: int) -> list[Drive]:
        """The cartridges, and that many drives or as many as the site has in service."""
        haste = self._run.haste
        notice = [f"{self._wanted}{self._run.job.pk}"] if haste is Haste.URGENT else []
        with leases.holding(self._run, *notice):
            while self.should_give_way() or not (granted := self._try_for(barcodes, drives)):
                leases.pause(self._run)
        return granted

    def should_give_way(self) -> bool:
        return self._run.haste is Haste.PATIENT and leases.any_taken(self._wanted)

    def _try_for(self, barcodes: Collection[str], wanted: int) -> list[Drive]:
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
            mounts.unload(self._site, self._changer, drive)
        return chosen

    def one_more(self) -> Drive | None:
        for drive in self._idle():
            if self.take([drive]):
                mounts.unload(self._site, self._changer, drive)
                return drive
        return None

    def take(self, drives: Collection[Drive], barcodes: Collection[str] = ()) -> bool:
        names = [*map(self._name, drives), *(f"cartridge {barcode}" for barcode in barcodes)]
        if taken := leases.try_take(self._run, names):
            self._held += names
        return taken

    def release(self) -> None:
        self._changer.close()  # before the next holder may touch the drives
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
