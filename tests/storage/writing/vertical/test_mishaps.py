"""Cartridges that refuse a write, take it wrongly, or are on a shelf."""

import pytest

from preservation.catalogue.models import Cartridge, Finding, OperatorRequest
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.ledger.lookups import site_named
from tests.operators import PATIENCE, barcodes, operator
from tests.services import release
from tests.storage.handling.conftest import Cupboard
from tests.storage.writing.vertical.holdings import (
    assert_survives_loss_of,
    deposit,
    home_of,
    parity_of,
    state_of,
    states,
    write_unasked,
)


@pytest.fixture
def archive(vertical):
    return vertical(tape='flush_size = "1K"\n' + PATIENCE.removeprefix("[tape]\n"), scheme="2+2")


@pytest.fixture
def packages(archive):
    packages = deposit(archive, 2)
    archive.flush()
    return packages


def data_and_parity(packages):
    first = next(iter(packages))
    return [home_of(first), parity_of(first)[-1]]


def assert_new_writes_avoid(archive, packages, unfit):
    later = deposit(archive, 2)
    archive.flush()
    assert not {*unfit} & {code for each in later for code in archive.barcodes(each, "remote")}
    assert states(archive, packages | later) == {"preserved"}
    return later


@pytest.mark.long
@pytest.mark.parametrize("fault", ["unwritable", "write_protected"])
def test_blanks_stand_in_for_data_and_parity_that_refuse_a_write(archive, packages, fault):
    archive.inject("remote", **{fault: (unfit := data_and_parity(packages))})
    later = assert_new_writes_avoid(archive, packages, unfit)
    assert_survives_loss_of(archive, packages | later, *map(home_of, later))


@pytest.mark.long
def test_blanks_stand_in_for_shelved_data_and_parity_and_nobody_is_asked(archive, packages):
    Cupboard(archive).export(*(shelved := data_and_parity(packages)))
    asked = OperatorRequest.objects.count()
    assert_new_writes_avoid(archive, packages, shelved)
    assert OperatorRequest.objects.count() == asked and not Finding.objects.exists()


@pytest.mark.long
def test_a_cartridge_shelved_before_its_parity_is_asked_for_and_read_back(archive):
    packages, cupboard = deposit(archive, 2), Cupboard(archive)
    write_unasked()
    cupboard.export(shelved := home_of(next(iter(packages))))
    with operator(cupboard.bring) as asked:
        archive.flush()
    assert barcodes(asked) == [shelved]
    assert_survives_loss_of(archive, packages, *map(home_of, packages))


@pytest.mark.long
def test_parity_that_goes_to_tape_wrong_preserves_nothing(archive):
    packages = deposit(archive, 2)
    write_unasked()
    bad = Cartridge.objects.get(site__name="remote", position=2).barcode
    archive.inject("remote", miswritten_spots=[f"{bad}/1/0"])
    archive.flush()
    assert all(bad not in parity_of(package) for package in packages)
    assert_survives_loss_of(archive, packages, *map(home_of, packages))


@pytest.mark.long
def test_old_parity_stays_while_the_new_has_failed_its_read_back(archive, packages):
    old = parity_of(next(iter(packages)))[0]
    bad, *spares = map(str, blanks_at(site_named("remote")))
    archive.inject("remote", miswritten_spots=[f"{bad}/1/0"])
    with archive.away(*map(archive.cartridge, spares)):
        assert release([old])["released"] == []
        assert state_of(old) == "closed"
    archive.flush()
    assert state_of(old) == "released"
    assert_survives_loss_of(archive, packages, *map(home_of, packages))
