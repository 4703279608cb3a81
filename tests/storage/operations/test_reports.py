import pytest
from django.db.models import Q, Sum

from preservation.catalogue.models import Mount, Site
from preservation.storage.drives import mount_reports
from preservation.tape.devices import DriveReport
from preservation.tape.virtual.conditions import Conditions
from tests.archives import noise


@pytest.mark.long
def test_mounts_account_for_every_load_and_byte(archive):
    package = archive.preserve({"a": noise(600_000)})
    archive.restored(package, site="remote")
    archive.audit()
    for site in ("primary", "remote"):
        for barcode, counts in archive.library(site).counts().items():
            mounts = Mount.objects.filter(cartridge__barcode=barcode)
            on_tape = sum(path.stat().st_size for path in archive.cartridge(barcode).glob("0*"))
            assert mounts.count() == counts["mounts"]
            assert sum(mount.bytes_read for mount in mounts) == counts["bytes_read"]
            assert sum(mount.bytes_written for mount in mounts) == on_tape
    assert not Mount.objects.filter(hard_errors__gt=0).exists()
    motionless = Mount.objects.filter(Q(passes=0) | Q(motion_seconds=0))
    assert not motionless.exclude(cartridge__state="blank").exists()


def test_later_reports_of_one_stay_make_one_row(archive):
    site = Site.objects.get(name="primary")
    mount_reports.record(
        site, "DRIVE01", "P00001L9", DriveReport(1, 2, 3, frozenset({4}), 5, 6, 7, 8, 9)
    )
    mount_reports.record_more(
        site, "DRIVE01", "P00001L9", DriveReport(1, 1, 1, frozenset({3}), *[1] * 5)
    )
    counts = ("soft_errors", "retries", "hard_errors", "alerts", "bytes_read", "bytes_written")
    row = Mount.objects.values_list(*counts, "passes", "motion_seconds", "underruns").get()
    assert row == (2, 3, 4, [3, 4], 6, 7, 8, 9, 10)


@pytest.mark.parametrize(("wear", "fails"), [(0.9, False), (3, True)])
def test_worn_cartridge_gives_its_package_back_and_its_trouble_is_recorded(archive, wear, fails):
    files = {"a": noise(3_000_000)}
    package = archive.preserve(files)
    worn = dict.fromkeys(archive.barcodes(package, "primary"), wear)
    Conditions(scale=200_000, worn=worn).save(archive.library("primary").folder)
    assert archive.restored(package) == files
    totals = Mount.objects.aggregate(retries=Sum("retries"), hard=Sum("hard_errors"))
    assert totals["retries"] > 40
    assert bool(totals["hard"]) == fails
