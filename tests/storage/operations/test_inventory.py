import pytest

from preservation.catalogue.models import Cartridge, Site
from preservation.errors import Unfinished
from preservation.jobs.runner import run_now
from preservation.tape.devices import SlotCounts
from preservation.tape.virtual.library import VirtualLibrary


def carry(archive, barcode, site):
    archive.cartridge(barcode).rename(archive.library(site).folder / "cartridges" / barcode)


def test_cleaning_cartridge_is_never_a_blank(archive, at_primary):
    archive.library("primary").add_cleaner("CLN001L1")
    seen = at_primary("take inventory")
    assert seen["cleaners"] == [{"barcode": "CLN001L1", "uses": 0, "spent": False}]
    assert (seen["blanks"], seen["slots"], seen["free_slots"]) == (4, 100, 95)


def test_cartridge_on_a_shelf_or_in_the_mail_slot_is_not_missing(archive, at_primary):
    archive.library("primary").put_out("P00001L9")
    Cartridge.objects.filter(barcode="P00002L9").update(shelf="the safe")
    archive.lose("P00002L9", "P00003L9")
    at_primary("take inventory")
    assert [each.barcode for each in Cartridge.objects.filter(missing=True)] == ["P00003L9"]


def test_cartridge_that_comes_back_in_a_magazine_is_off_its_shelf(archive, at_primary):
    Cartridge.objects.filter(barcode="P00002L9").update(shelf="the safe")
    at_primary("take inventory")
    assert Cartridge.objects.get(barcode="P00002L9").shelf == ""


def test_blank_follows_to_another_site_but_written_cartridge_does_not(archive, at_primary):
    archive.preserve({"a": b"kept"})
    carry(archive, "R00001L9", "primary")
    carry(archive, "R00004L9", "primary")
    assert list(at_primary("take inventory")["misplaced"]) == ["R00001L9", "R00004L9"]

    run_now("take inventory", site="remote")

    assert at_primary("take inventory")["misplaced"] == {"R00001L9": "remote"}
    moved = Cartridge.objects.get(barcode="R00004L9")
    assert (moved.site.name, moved.missing) == ("primary", False)


def test_cartridges_with_no_legible_barcode_are_counted_and_not_used(
    archive, at_primary, monkeypatch
):
    (archive.library("primary").folder / "cartridges" / "??????").mkdir()
    assert at_primary("take inventory")["unreadable"] == 1
    monkeypatch.setattr(VirtualLibrary, "slots", lambda self: SlotCounts(10, 3))
    seen = at_primary("take inventory")
    assert (seen["unreadable"], seen["cartridges"]) == (3, 4)


def test_dead_barcode_reader_makes_a_site_offline_not_lost(archive, at_primary, monkeypatch):
    archive.preserve({"a": b"kept"})
    monkeypatch.setattr(VirtualLibrary, "inventory", lambda self: {})
    monkeypatch.setattr(VirtualLibrary, "slots", lambda self: SlotCounts(10, 6))
    with pytest.raises(Unfinished, match="cannot read the barcode"):
        at_primary("take inventory")
    assert Site.objects.get(name="primary").offline_since
    assert not Cartridge.objects.filter(missing=True).exists()
