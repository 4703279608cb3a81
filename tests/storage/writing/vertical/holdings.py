"""Small packages, and where a vertical target put them."""

from itertools import count

from preservation.catalogue.models import Cartridge, Copy, CopyState, Family, Strip
from preservation.storage import spool
from preservation.storage.ledger.lookups import site_named
from preservation.storage.writing.vertical.regions import holds_data_of
from preservation.units import KIB
from tests.archives import files_in, noise
from tests.services import replicate

_seeds = count()


def deposit(archive, number=1, size=20 * KIB, family=Family.DEFAULT):
    """Returns {package: its files}."""
    contents = [{"a.bin": noise(size, next(_seeds))} for _ in range(number)]
    return {archive.deposit(files, family=family): files for files in contents}


def write_unasked():
    """What the scheduler does when a family is due."""
    assert replicate([site_named("remote")], journal=False)["unfinished"] == []


def data_strips(package):
    live = Copy.objects.filter(version__package=package).exclude(state=CopyState.RETIRED)
    return Strip.objects.filter(holds_data_of(live)).order_by("pk")


def home_of(package):
    (barcode,) = {strip.cartridge.barcode for strip in data_strips(package)}
    return barcode


def parity_of(package):
    group = data_strips(package).first().group
    return [strip.cartridge.barcode for strip in group.strips.filter(member__gte=group.data)]


def state_of(barcode):
    return Cartridge.objects.get(barcode=barcode).state


def gathered_files():
    return [path for path in spool.folder("parity").rglob("*") if path.is_file()]


def states(archive, packages):
    return {archive.state(package) for package in packages}


def assert_restored(archive, packages):
    result, folder = archive.restore(*packages)
    assert result["failed"] == []
    for package, files in packages.items():
        assert files_in(folder / str(package.id) / "data/objects") == files


def assert_survives_loss_of(archive, packages, *barcodes):
    """The audit's findings would show parity that does not match its data."""
    assert states(archive, packages) == {"preserved"}
    assert archive.audit()["findings"] == []
    archive.lose(*barcodes)
    assert_restored(archive, packages)
