import pytest

from preservation.catalogue.models import Cartridge, CartridgeSet, Container, Mention, Record, Strip
from preservation.units import KIB
from tests.services import flush_if_due
from tests.storage.writing.vertical.holdings import (
    assert_restored,
    assert_survives_loss_of,
    data_strips,
    deposit,
    home_of,
    parity_of,
    states,
    write_unasked,
)


@pytest.mark.long
def test_one_drive_spreads_a_flush_and_one_mount_brings_a_package_back(vertical):
    archive = vertical(scheme="3+2", drives=1)
    packages = deposit(archive, 6)
    archive.flush()
    assert len({home_of(package) for package in packages}) == 3
    assert Container.objects.count() == 3
    for mention in Mention.objects.all():
        assert Record.objects.filter(index_id=mention.index_id).count() == 3

    package = next(iter(packages))
    before = archive.mounts("remote")
    assert archive.restored(package) == packages[package]
    assert archive.mounts("remote") - before == {home_of(package): 1}


@pytest.mark.long
def test_with_more_than_p_lost_the_other_cartridges_still_give_their_files(vertical):
    archive = vertical()
    packages = deposit(archive, 3)
    archive.flush()
    *unlucky, spared = packages
    archive.lose(*map(home_of, unlucky), *parity_of(spared))
    assert_restored(archive, {spared: packages[spared]})
    assert {each["package"] for each in archive.audit()["lost"]} == {str(p.id) for p in unlucky}
    assert archive.state(spared) == "preserved"


@pytest.mark.long
@pytest.mark.parametrize(
    ("formation", "sets", "parity_strips"),
    [
        ("single-family", {("single-family", name) for name in "abc"}, 3),
        ("multi-family", {("multi-family", None)}, 1),
        ("immediate", {("immediate", None)}, 1),
        ("combined", {("single-family", "a"), ("multi-family", None), ("immediate", None)}, 3),
    ],
)
def test_each_formation_groups_families_in_its_own_way(vertical, formation, sets, parity_strips):
    archive = vertical(tape='busy_rate = "90K"\nslow_rate = "60K"\n', formation=formation)
    packages = {}
    for family, size in (("a", 80), ("b", 50), ("c", 1)):
        packages |= deposit(archive, size=size * KIB, family=family)
    archive.flush()
    assert {*CartridgeSet.objects.values_list("formation", "family__name")} == sets
    assert Strip.objects.filter(member=3).count() == parity_strips
    for package in packages:
        assert Cartridge.objects.get(barcode=home_of(package)).family == package.family
    assert archive.audit()["mounts"] <= Cartridge.objects.filter(files__gt=0).count() + 2
    assert_survives_loss_of(archive, packages, home_of(next(iter(packages))))


@pytest.mark.long
def test_a_lost_cartridge_is_made_good_without_rewriting_its_neighbours(vertical):
    archive = vertical()
    packages = deposit(archive, 3)
    archive.flush()
    unlucky, *neighbours = packages
    places = [(home_of(each), data_strips(each).get().file) for each in neighbours]
    archive.lose(home_of(unlucky))
    assert [finding["repaired"] for finding in archive.audit()["findings"]] == [True]
    assert [(home_of(each), data_strips(each).get().file) for each in neighbours] == places
    assert CartridgeSet.objects.count() == 1
    assert_survives_loss_of(archive, packages, home_of(neighbours[0]))


@pytest.mark.long
def test_steady_deposits_cost_each_cartridge_one_sync_a_flush(vertical):
    archive = vertical(tape='flush_size = "400K"\n')
    for _ in range(2):
        deposit(archive, 3, size=260 * KIB)
        assert flush_if_due()["unfinished"] == []
    assert [each.syncs for each in Cartridge.objects.filter(files__gt=0)] == [2, 2, 2, 2]


@pytest.mark.long
def test_a_narrow_slice_is_used_up_before_the_next_joins_its_groups(vertical):
    archive = vertical(
        tape='flush_size = "1K"\n', scheme="2+1", slice_width=1, cartridge_size=1024 * KIB
    )
    writable = Cartridge.objects.filter(state="open", family__isnull=False)
    packages = {}
    for position in (0, 1):
        packages |= deposit(archive, 2, size=200 * KIB)
        write_unasked()
        assert [each.position for each in writable.all()] == [position]
    archive.flush()
    first = next(iter(packages))
    assert {strip.member for strip in data_strips(first).first().group.strips.all()} == {0, 1, 2}
    assert_survives_loss_of(archive, packages, home_of(first))


def test_auto_parts_packages_by_size_and_holds_back_the_kind_that_is_not_due(vertical):
    archive = vertical(tape='flush_size = "150K"\n', layout="auto", threshold=100 * KIB)
    small, large = deposit(archive), deposit(archive, size=200 * KIB)
    flush_if_due()
    assert [container.layout for container in Container.objects.all()] == ["parallel"]
    assert flush_if_due() is None
    archive.flush()
    assert states(archive, small | large) == {"preserved"}
    for (package,), layout in ((small, "vertical"), (large, "parallel")):
        cartridges = Cartridge.objects.filter(barcode__in=archive.barcodes(package, "remote"))
        assert {cartridge.set.layout for cartridge in cartridges} == {layout}
    assert_restored(archive, small | large)
