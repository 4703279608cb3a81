import pytest

from preservation.actions.caller import Caller
from preservation.actions.retention import approve_deletion, request_deletion
from preservation.catalogue.models import Cartridge, CartridgeState, User
from preservation.errors import Rejected
from preservation.jobs.runner import run_now
from preservation.storage.retirement.erasing import erasable
from tests.services import release, repack
from tests.storage.writing.vertical.holdings import (
    assert_survives_loss_of,
    data_strips,
    deposit,
    gathered_files,
    home_of,
    parity_of,
    state_of,
    states,
    write_unasked,
)


@pytest.fixture
def archive(vertical):
    return vertical()


@pytest.fixture
def packages(archive):
    packages = deposit(archive, 3)
    archive.flush()
    return packages


@pytest.fixture
def delete(archive):
    ann, bob = (User.objects.create(username=n, role="archivist") for n in "ab")
    return lambda package: approve_deletion(
        Caller(bob), request_deletion(Caller(ann), package, "Consent")
    )


@pytest.mark.long
def test_a_released_cartridge_keeps_its_data_and_the_rest_stay_protected(archive, packages):
    leaver, *others = packages
    barcode, strips = home_of(leaver), [data_strips(each).get().pk for each in others]
    result = release([barcode])
    assert (result["released"], result["unfinished"]) == ([barcode], [])
    assert [data_strips(each).get().pk for each in others] == strips
    assert packages[leaver]["a.bin"] in (archive.cartridge(barcode) / "000001").read_bytes()
    with pytest.raises(Rejected, match="was released"):
        erasable([barcode])
    archive.lose(barcode)
    assert_survives_loss_of(archive, packages, home_of(others[0]))


@pytest.mark.long
def test_a_parity_cartridge_is_repacked_without_moving_any_data(archive, packages):
    first, homes = next(iter(packages)), [*map(home_of, packages)]
    old = parity_of(first)
    assert repack(cartridges=old)["retired"] == old
    run_now("erase", barcodes=old)
    assert [*map(home_of, packages)] == homes
    assert_survives_loss_of(archive, packages, home_of(first))


@pytest.mark.long
def test_a_deletion_is_complete_only_when_the_old_parity_is_erased_too(archive, packages, delete):
    doomed, *others = packages
    data, parity = home_of(doomed), parity_of(doomed)
    delete(doomed)
    for barcode in (data, *parity):
        with pytest.raises(Rejected, match="deleted package"):
            release([barcode])
    result = repack(below=0.6)
    assert (sorted(result["retired"]), result["unfinished"]) == (sorted([data, *parity]), [])
    last_bytes = doomed.events.filter(detail__startswith="Its last bytes")
    run_now("erase", barcodes=[data])
    assert not last_bytes.exists()
    run_now("erase", barcodes=parity)
    assert last_bytes.exists()
    assert_survives_loss_of(archive, {p: packages[p] for p in others}, home_of(others[0]))


def test_a_cartridge_that_live_parity_counts_on_is_not_erased(packages, delete):
    barcode = home_of(doomed := next(iter(packages)))
    delete(doomed)
    Cartridge.objects.filter(barcode=barcode).update(state=CartridgeState.RETIRED)
    with pytest.raises(Rejected, match="still depends on it"):
        erasable([barcode])


@pytest.mark.long
def test_a_cartridge_stays_until_new_parity_can_be_written(archive, packages):
    (barcode,) = parity_of(next(iter(packages)))
    archive.lose(
        *Cartridge.objects.filter(site__name="remote", files=0).values_list("barcode", flat=True)
    )
    assert "too few blank cartridges" in release([barcode])["unfinished"][0]
    assert state_of(barcode) == "closed"
    assert_survives_loss_of(archive, packages, home_of(next(iter(packages))))


@pytest.mark.long
def test_a_deletion_takes_the_package_out_of_an_open_group(archive, delete):
    packages = deposit(archive, 2)
    write_unasked()
    doomed, kept = packages
    abandoned = home_of(doomed)
    delete(doomed)
    assert not gathered_files()
    run_now("upkeep")
    assert states(archive, [kept]) == {"preserved"} and not gathered_files()
    assert abandoned not in archive.barcodes(kept, "remote")
    assert_survives_loss_of(archive, {kept: packages[kept]}, home_of(kept))
