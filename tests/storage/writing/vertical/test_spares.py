"""Parity cartridges that a set leaves part used. Cartridges here take about 320 KiB."""

import pytest

from preservation.catalogue.models import Cartridge, CartridgeSet
from preservation.units import KIB
from tests.storage.writing.vertical.holdings import assert_survives_loss_of, deposit

pytestmark = pytest.mark.long


def filled(vertical, formation):
    archive = vertical(scheme="2+1", formation=formation, cartridges=40, cartridge_size=640 * KIB)
    packages = {}
    for _ in range(6):
        packages |= deposit(archive, 2, size=130 * KIB)
        archive.flush()
    return archive, packages


def parity_cartridges():
    return [each for each in Cartridge.objects.filter(files__gt=0) if each.holds_parity]


def sets_protected_by(cartridge):
    return CartridgeSet.objects.filter(
        cartridges__strips__group__strips__cartridge=cartridge, cartridges__family__isnull=False
    ).distinct()


@pytest.mark.parametrize("formation", ["single-family", "multi-family", "immediate"])
def test_no_parity_cartridge_is_closed_before_it_is_full(vertical, formation):
    archive, packages = filled(vertical, formation)

    assert CartridgeSet.objects.filter(is_open=False).count() >= 2
    assert all(each.filled or each.state == "open" for each in parity_cartridges())
    shared = [each for each in parity_cartridges() if sets_protected_by(each).count() > 1]
    assert_survives_loss_of(archive, packages, shared[0].barcode)


def test_a_family_with_sets_of_its_own_takes_no_spare_of_another(vertical):
    archive = vertical(scheme="2+1", cartridges=40, cartridge_size=640 * KIB)
    for family in ("maps", "films"):
        deposit(archive, 2, size=330 * KIB, family=family)
        archive.flush()
        assert Cartridge.objects.filter(state="open", set__is_open=False, set__family__name=family)

    for each in parity_cartridges():
        assert {protected.family for protected in sets_protected_by(each)} == {each.set.family}
