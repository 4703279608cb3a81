"""An archive of LTO-5, and what must be true of it while it migrates and afterwards."""

from collections import Counter

from preservation.catalogue.models import GOOD, Cartridge, Copy, Package, Site
from preservation.planning.migration.proposal import propose
from preservation.storage.operations.bootstrap import SITES
from tests.archives import files_in, noise

SMALL_BLOCKS = '[tape]\nblock_size = "16K"\nregion_size = "64K"\n'


def found(new_archive, *, tape="", **choices):
    usual = {"scheme": "2+1", "cartridges": 8, "generation": "LTO-5", "cartridge_size": 1 << 20}
    return new_archive(options=SMALL_BLOCKS + tape, **usual | choices)


def fill(archive, families=("maps", "letters"), each=1, size=40_000):
    """Returns each package with its files."""
    holdings = {}
    for family in families:
        for _ in range(each):
            files = {"scan.bin": noise(size, seed=len(holdings))}
            holdings[archive.deposit(files, family=family)] = files
    archive.flush()
    return holdings


def plan_for(site, generation="LTO-9", **choices):
    return propose(Site.objects.get(name=site), generation, **choices)


def written(site, suffix):
    used = Cartridge.objects.filter(site__name=site, barcode__endswith=suffix, files__gt=0)
    return list(used.values_list("barcode", flat=True))


def loads(archive):
    """As the libraries themselves have counted them."""
    return sum(archive.mounts(site).total() for site in SITES)


def verified_copies():
    return Counter(Copy.objects.filter(state__in=GOOD).values_list("version__package", flat=True))


def states():
    return {*Package.objects.values_list("state", flat=True)}


def tape_files(archive, barcodes):
    files = (path for barcode in barcodes for path in archive.cartridge(barcode).glob("[0-9]*"))
    return {path: path.read_bytes() for path in files}


def assert_restores(archive, holdings, site):
    result, folder = archive.restore(*holdings, site=site)
    assert (result["failed"], result["corrected"]) == ([], {"pointed": 0, "unpointed": 0})
    for package, files in holdings.items():
        assert files_in(folder / str(package.id) / "data" / "objects") == files
