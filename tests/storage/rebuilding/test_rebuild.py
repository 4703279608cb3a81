import json

import pytest
from django.urls import reverse
from django.utils.html import strip_tags

from preservation.alerts.conditions.fixity import damage_repaired
from preservation.catalogue.models import Cartridge, Container, Copy, Event, Site, Strip
from preservation.storage import spool
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.rebuilding import rebuild
from preservation.storage.retirement.erasing import needs_long_erase
from preservation.storage.upkeep.repair import copies_at, rebuild_obstacles
from preservation.tape.virtual.cartridge import VirtualCartridge
from preservation.units import KIB, MIB
from tests.archives import flip, noise
from tests.format_1 import label_as_format_1
from tests.lifecycle import delete
from tests.services import flush
from tests.storage.rebuilding.sets import (
    LAYOUTS,
    assert_fully_protected,
    members,
    on_tape,
    rebuilds,
    state_of,
)
from tests.visitors import Visitor

pytestmark = pytest.mark.long

OVERHEAD = 80 * KIB  # a label, and the records of the repair on every member


def blanks():
    unused = Cartridge.objects.filter(site__name="remote", state="blank")
    return list(unused.values_list("barcode", flat=True))


def lose_and_notice(archive, barcode):
    archive.lose(barcode)
    take_inventory(Site.objects.get(name="remote"))


def words_on(visitor, barcode):
    return strip_tags(visitor.get(reverse("cartridge", args=[barcode])).text)


def shorten(archive, barcode, capacity):
    """Make a blank end early, which its nominal capacity does not show."""
    state = archive.cartridge(barcode) / "cartridge.json"
    state.write_text(json.dumps({"capacity": capacity, "files": []}))


@pytest.mark.parametrize("position", [0, 4], ids=["data", "parity"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_lost_member_is_rebuilt_on_one_blank(filled, layout, position):
    archive, held = filled(layout)
    lost, before, containers = members()[position], on_tape(archive), Container.objects.count()
    archive.lose(lost)

    with archive.offline("primary"):
        (finding,) = archive.audit(site="remote")["findings"]

    after = on_tape(archive)
    (blank,) = after.keys() - before.keys()
    assert sum(after.values()) - sum(before.values()) < OVERHEAD
    assert Container.objects.count() == containers
    assert (finding["cartridge"], finding["repaired"], finding["rebuilt"]) == (lost, True, True)
    assert [each["barcode"] for each in finding["replacements"]] == [blank]
    assert (members()[position], state_of(lost)) == (blank, "retired")
    assert_fully_protected(archive, held)


@pytest.mark.parametrize("layout", ["stripe", "vertical"])
def test_two_lost_members_are_rebuilt_with_one_drive(filled, layout):
    archive, held = filled(layout, drives=1)
    lost, spares = [members()[1], members()[3]], blanks()
    archive.lose(*lost)
    archive.audit()
    assert {failed for failed, _ in rebuilds()} == {*lost}
    assert blanks() == spares[2:]
    assert_fully_protected(archive, held)


def test_one_bad_block_in_a_package_that_fills_the_set_costs_one_cartridge(filled):
    archive, held = filled(size=3 * MIB, packages=1, cartridge_size=1280 * KIB)
    first_set, before, spare = members()[:5], on_tape(archive), blanks()[0]
    flip(archive.cartridge(first_set[2]) / "000001")

    archive.audit()

    assert rebuilds() == [(first_set[2], spare)]
    assert sum(on_tape(archive).values()) - sum(before.values()) < 1.1 * before[first_set[2]]
    assert (state_of(first_set[2]), state_of(spare)) == ("retired", "closed")
    assert_fully_protected(archive, held)


def test_a_small_package_is_written_again_if_that_takes_fewer_bytes(filled):
    archive, _ = filled(size=100 * KIB, packages=16)
    flip(archive.cartridge(members()[0]) / "000001", 10)
    assert archive.audit()["findings"][0]["rebuilt"] is False
    assert rebuilds() == []
    assert Copy.objects.filter(state="retired").count() == 1


def test_a_set_that_is_mostly_dead_is_not_rebuilt(filled):
    archive, held = filled()
    for package in list(held)[:2]:
        delete(package)
        del held[package]
    archive.lose(members()[0])
    archive.audit()
    assert rebuilds() == []
    assert_fully_protected(archive, held)


def test_a_container_of_deleted_packages_is_not_rebuilt(filled):
    archive, held = filled()
    unwanted, _ = held.popitem()
    delete(unwanted)
    archive.lose(members()[0])
    archive.audit()
    ((_, blank),) = rebuilds()
    assert Strip.objects.filter(cartridge__barcode=blank).count() == 2
    assert_fully_protected(archive, held)


def test_later_deposits_go_on_in_the_rebuilt_member(filled):
    archive, held = filled()
    archive.lose(members()[0])
    archive.audit()
    before, files = members(), {"later.bin": noise(100 * KIB, 9)}
    held[later := archive.preserve(files)] = files
    assert archive.barcodes(later, "remote") == members() == before
    assert_fully_protected(archive, held)


def test_a_member_that_already_has_a_stand_in_is_rebuilt_on_that(filled):
    archive, held = filled(size=100 * KIB, packages=16)
    failed = members()[0]
    flip(archive.cartridge(failed) / "000001", 10)
    archive.audit()
    spares = blanks()
    archive.lose(failed)
    archive.audit()
    assert (rebuilds(), blanks()) == ([(failed, members()[0])], spares)
    assert_fully_protected(archive, held)


def test_a_rebuilt_member_can_be_rebuilt_again(filled):
    archive, held = filled("vertical")
    for _ in range(2):
        archive.lose(members()[0])
        archive.audit()
    first, second = rebuilds()
    assert first[1] == second[0]
    assert_fully_protected(archive, held)


def test_what_a_short_blank_cannot_take_goes_on_the_next(filled):
    archive, held = filled(size=MIB, cartridge_size=4 * MIB)
    lost, (short, second, *_) = members()[0], blanks()
    shorten(archive, short, 900 * KIB)
    archive.lose(lost)
    archive.audit()
    assert rebuilds() == [(lost, short), (lost, second)]
    assert on_tape(archive)[short] < 900 * KIB
    assert_fully_protected(archive, held)


def test_packages_are_written_again_if_no_blank_takes_a_strip(filled):
    archive, held = filled(size=2 * MIB, packages=1, cartridge_size=4 * MIB)
    lost, short = members()[0], blanks()[:2]
    for barcode in short:
        shorten(archive, barcode, 600 * KIB)
    archive.lose(lost)
    assert archive.audit()["findings"][0]["repaired"]
    assert rebuilds() == []
    assert [state_of(barcode) for barcode in short] == ["retired"] * 2
    assert_fully_protected(archive, held)


def test_a_blank_that_does_not_give_back_its_strips_replaces_nothing(filled):
    archive, held = filled()
    lost, (bad, good, *_) = members()[0], blanks()
    archive.inject("remote", miswritten_spots=[f"{bad}/1/2"])
    archive.lose(lost)
    archive.audit()
    assert rebuilds() == [(lost, good)]
    assert Cartridge.objects.get(barcode=bad).suspect
    assert_fully_protected(archive, held)


def test_a_silent_error_on_another_member_does_not_reach_the_blank(filled):
    archive, held = filled()
    lost, other = members()[:2]
    original = (archive.cartridge(lost) / "000001").read_bytes()
    flip(archive.cartridge(other) / "000001")
    lose_and_notice(archive, lost)
    archive.flush()
    assert (archive.cartridge(dict(rebuilds())[lost]) / "000001").read_bytes() == original
    assert_fully_protected(archive, held)


def test_more_than_p_lost_members_are_made_up_from_the_other_site(filled):
    archive, held = filled()
    archive.lose(*members()[:3])
    archive.audit()
    assert rebuilds() == []
    assert_fully_protected(archive, held)


def test_a_small_spool_makes_a_rebuild_go_in_rounds(filled, monkeypatch):
    archive, held = filled(drives=1)
    lose_and_notice(archive, members()[0])
    monkeypatch.setattr(spool, "free_disk", lambda: 500 * KIB)
    archive.flush()
    ((_, blank),) = rebuilds()
    assert Cartridge.objects.get(barcode=blank).syncs == 3 + 1  # and one for the journal
    assert_fully_protected(archive, held)


def test_the_old_cartridge_stays_out_of_use_when_it_comes_back(filled):
    archive, held = filled()
    lost = members()[0]
    with archive.away(archive.cartridge(lost)):
        archive.audit()
    size = on_tape(archive)[lost]
    archive.preserve({"later.txt": b"later"})
    assert (state_of(lost), on_tape(archive)[lost]) == ("retired", size)
    assert_fully_protected(archive, held)


def test_the_old_cartridge_is_known_to_hold_a_package_that_is_deleted_later(filled):
    archive, held = filled(packages=1)
    failed = Cartridge.objects.get(barcode=members()[0])
    flip(archive.cartridge(failed.barcode) / "000001")
    archive.audit()
    assert rebuilds() and not needs_long_erase(failed)
    delete(*held)
    assert needs_long_erase(failed)


def test_each_package_has_an_event_that_names_both_cartridges(filled):
    archive, held = filled()
    archive.lose(members()[0])
    archive.audit()
    ((lost, blank),) = rebuilds()
    events = Event.objects.filter(
        type="recovery", detail__contains=f"{lost} was rebuilt on {blank}"
    )
    assert sorted(event.package_id for event in events) == sorted(each.pk for each in held)


def test_a_rebuild_waits_for_one_blank_and_not_for_a_set_of_them(filled):
    archive, _ = filled(size=3 * MIB, packages=1, cartridge_size=1280 * KIB, cartridges=10)
    archive.lose(members()[0])
    before, report = on_tape(archive), archive.audit(site="remote")
    assert "needs one" in report["unfinished"][0]
    assert on_tape(archive) == before  # the open set keeps its room for deposits
    site = Cartridge.objects.get(barcode=members()[1]).site
    assert "it needs at least 1, and the site has 0" in rebuild_obstacles(copies_at(site))


@pytest.mark.parametrize("is_known", [True, False])
def test_a_blank_with_a_format_1_label_is_labelled_again(filled, is_known):
    archive, held = filled()
    lost, spares = members()[0], blanks()
    label_as_format_1(archive, *spares, is_known=is_known)
    archive.lose(lost)
    archive.audit()
    assert rebuilds() == [(lost, spares[0])]
    assert b'"format": 2' in (archive.cartridge(spares[0]) / "000000").read_bytes()
    assert_fully_protected(archive, held)


def test_replacements_that_keep_failing_do_not_use_up_the_blanks(filled, monkeypatch):
    def spoil_and_read(run, rebuilt, real=rebuild._read_back_packages):
        flip(archive.cartridge(rebuilt.replacement.barcode) / "000001")
        real(run, rebuilt)

    archive, held = filled()
    lost, spares = members()[0], blanks()
    monkeypatch.setattr(rebuild, "_read_back_packages", spoil_and_read)
    archive.lose(lost)
    archive.audit()
    assert rebuilds() == [(lost, spares[0]), (spares[0], spares[1])]
    assert_fully_protected(archive, held)


def test_a_blank_with_data_after_its_old_label_is_not_erased(filled):
    archive, _ = filled()
    lost, (written, *_) = members()[0], blanks()
    label_as_format_1(archive, written)
    tape = VirtualCartridge(archive.cartridge(written))
    tape.append(b"what an outdated catalogue does not know")
    tape.add_filemark()
    tape.sync()
    before = on_tape(archive)[written]
    lose_and_notice(archive, lost)
    flush()
    assert (state_of(written), on_tape(archive)[written]) == ("ahead", before)


def test_the_pages_of_both_cartridges_name_each_other(filled):
    archive, _ = filled(packages=1)
    archive.lose(members()[0])
    archive.audit(site="remote")
    ((lost, blank),) = rebuilds()
    visitor = Visitor("admin")
    assert f"On {blank}, from the rest of its set" in words_on(visitor, lost)
    assert f"{lost}, which was rebuilt on it and read back" in words_on(visitor, blank)
    old, new = (visitor.get(f"/api/v1/cartridges/{each}/").json() for each in (lost, blank))
    assert [(each["failed"], each["replacement"]) for each in old["rebuilt_on"]] == [(lost, blank)]
    assert (new["replaces"], new["rebuilt_on"], old["replaces"]) == (old["rebuilt_on"], [], [])


def test_the_notice_of_a_rebuild_says_so_and_knows_that_the_cartridge_is_back(filled):
    archive, _ = filled(packages=1)
    lost = members()[0]
    with archive.away(archive.cartridge(lost)):
        archive.audit(site="remote")
        (notice,) = damage_repaired()
    assert notice.title.endswith(f"It was rebuilt on {rebuilds()[0][1]}.")
    assert "look for it" in notice.advice
    take_inventory(Site.objects.get(name="remote"))
    (notice,) = damage_repaired()
    assert "It is back, and stays out of use until you erase it." in notice.advice
