"""A real archive in a scratch folder, with shorthand for what tests do to it."""

import random
import shutil
import tempfile
from collections import Counter
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from django.conf import settings

from preservation.catalogue.models import IN_SERVICE, Family, Strip
from preservation.ingest.deposits import ingest
from preservation.ingest.families import ensure_family
from preservation.parity.scheme import Scheme
from preservation.storage.operations.bootstrap import ArchiveChoices, create_archive
from preservation.tape.virtual.conditions import Faults
from preservation.tape.virtual.library import VirtualLibrary
from tests.services import audit, flush, restore, summary
from tests.snapshots import run_or_reuse


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def files_in(folder):
    """Every file below a folder, as {relative name: content}."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def flip(path, offset=None, length=1):
    """Change bytes of a file in place, in its middle unless told where."""
    with path.open("r+b") as file:
        file.seek(path.stat().st_size // 2 if offset is None else offset)
        before = file.read(length)
        assert before, f"{path} has no byte there"
        file.seek(-len(before), 1)
        file.write(bytes(byte ^ 0x5A for byte in before))


class ScratchArchive:
    def __init__(self, home, scheme="4+2", cartridges=24, options="", **choices):
        self.home = home
        if options:
            self.configure(options)
        founding = ArchiveChoices(Scheme.parse(scheme), cartridges=cartridges, **choices)
        run_or_reuse(home, lambda: create_archive(founding), "found", founding)

    def configure(self, toml):
        """Replace the archive's options."""
        self.home.options_file.write_text(toml)
        settings.STRONGROOM_OPTIONS = self.home.read_options()

    def new_folder(self, name="folder"):
        folder = Path(tempfile.mkdtemp(dir=self.home.path.parent)) / name
        folder.mkdir(parents=True)
        return folder

    def deposit(self, files, family=Family.DEFAULT, name="folder"):
        """Ingest a folder that holds {name: content}, and return its package."""
        step = partial(self._deposit, files, family, name)
        return run_or_reuse(self.home, step, "deposit", files, family, name)

    def _deposit(self, files, family, name):
        folder = self.new_folder(name)
        for path, content in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(content)
        deposit = ingest(folder, ensure_family(family)[0])
        assert deposit.package, deposit.reason
        return deposit.package

    def flush(self):
        result = run_or_reuse(self.home, flush, "flush")
        assert result["unfinished"] == []
        return result

    def preserve(self, files, **choices):
        package = self.deposit(files, **choices)
        self.flush()
        assert self.state(package) == "preserved"
        return package

    def audit(self, **choices):
        return run_or_reuse(self.home, partial(audit, **choices), "audit", choices)

    def restore(self, *packages, **choices):
        """The result of a restore, and the folder that it went to."""
        folder = self.new_folder()
        return restore([str(package.id) for package in packages], folder, **choices), folder

    def restored(self, package, **choices):
        """The deposited files as they come back."""
        result, folder = self.restore(package, **choices)
        assert result["failed"] == []
        return files_in(folder / str(package.id) / "data" / "objects")

    def state(self, package):
        package.refresh_from_db()
        return package.state

    def barcodes(self, package, site):
        copies = summary(package)["copies"]
        return [code for copy in copies if copy["site"] == site for code in copy["cartridges"]]

    def library(self, site):
        return VirtualLibrary(self.home.path / "libraries" / site)

    def cartridge(self, barcode):
        return next(self.home.path.glob(f"libraries/*/cartridges/{barcode}"))

    def strips(self, package, site):
        """The tape files that hold a package's container at a site, by member."""
        strips = Strip.objects.filter(
            cartridge__site__name=site,
            group__pieces__container__copies__version__package=package,
            group__pieces__container__copies__state__in=IN_SERVICE,
        )
        ordered = strips.distinct().order_by("group__written_at", "member")
        return [self.cartridge(strip.cartridge.barcode) / f"{strip.file:06}" for strip in ordered]

    def mounts(self, site):
        """How often the virtual library has loaded each cartridge."""
        counts = self.library(site).counts()
        return Counter({barcode: counted["mounts"] for barcode, counted in counts.items()})

    def lose(self, *barcodes):
        for barcode in barcodes:
            shutil.rmtree(self.cartridge(barcode))

    def swap(self, *barcodes):
        """Give each cartridge the barcode of the next, and the last that of the first."""
        folders = [self.cartridge(barcode) for barcode in barcodes]
        aside = [folder.rename(self.new_folder() / folder.name) for folder in folders]
        for cartridge, place in zip(aside, [*folders[1:], folders[0]], strict=True):
            cartridge.rename(place)

    def inject(self, site, **faults):
        Faults(**faults).save(self.home.path / "libraries" / site)

    @contextmanager
    def away(self, *folders):
        """Take folders, such as cartridges, out of reach for a while."""
        moved = {folder: self.new_folder() / folder.name for folder in folders}
        for folder, elsewhere in moved.items():
            folder.rename(elsewhere)
        try:
            yield
        finally:
            for folder, elsewhere in moved.items():
                elsewhere.rename(folder)

    def offline(self, site):
        return self.away(self.home.path / "libraries" / site)
