import pytest

from preservation.catalogue.models import Cartridge, Site
from preservation.errors import Rejected
from preservation.jobs.runner import run_now
from preservation.storage.operations.labelling import label_for
from preservation.tape.label import Label
from preservation.tape.virtual.cartridge import VirtualCartridge
from tests.services import repack

FIRST, SECOND, THIRD, FOURTH = BARCODES = [f"P0000{n}L9" for n in range(1, 5)]


def state_of(barcode):
    return Cartridge.objects.get(barcode=barcode).state


def tape_files(archive, barcode):
    return [path.read_bytes() for path in sorted(archive.cartridge(barcode).glob("[0-9]*"))]


@pytest.mark.long
def test_labelled_blank_is_written_recovered_and_erased(archive, at_primary, recover):
    assert at_primary("label", barcodes=[])["labelled"] == BARCODES
    assert at_primary("label", barcodes=[])["labelled"] == []
    (label,) = tape_files(archive, FIRST)

    package = archive.preserve({"a": b"kept"})
    assert archive.barcodes(package, "primary") == [FIRST]
    assert tape_files(archive, FIRST)[0] == label

    result = recover(archive, "primary", "remote")
    assert (result["packages"], result["problems"], result["warnings"]) == (1, [], [])
    assert [state_of(barcode) for barcode in BARCODES] == ["open", "blank", "blank", "blank"]
    assert at_primary("label", barcodes=[])["already"] == BARCODES[1:]

    repack(cartridges=[FIRST])
    assert run_now("erase", barcodes=[FIRST])["erased"] == [FIRST]
    assert at_primary("label", barcodes=[])["labelled"] == [FIRST]
    assert archive.restored(package, site="primary") == {"a": b"kept"}


def test_data_of_others_is_named_and_never_labelled(archive, at_primary, record_on):
    ours = label_for(Site.objects.get(name="primary"), "X00001L9")
    record_on(FIRST, b"a tar file")
    record_on(SECOND, Label(SECOND, "another", "primary", 1024).encode())
    record_on(THIRD, ours.encode())
    before = [tape_files(archive, barcode) for barcode in BARCODES[:3]]

    result = at_primary("label", barcodes=[])

    assert result["labelled"] == [FOURTH]
    assert "someone else's data" in result["refused"][FIRST]
    assert "another Strongroom archive" in result["refused"][SECOND]
    assert "another barcode" in result["refused"][THIRD]
    assert [state_of(barcode) for barcode in BARCODES[:3]] == ["foreign"] * 3
    assert [tape_files(archive, barcode) for barcode in BARCODES[:3]] == before

    VirtualCartridge(archive.cartridge(FIRST)).cut_back(0)
    assert at_primary("label", barcodes=[FIRST.lower()])["labelled"] == [FIRST]
    assert state_of(FIRST) == "blank"


def test_our_data_that_the_catalogue_lacks_awaits_adoption(archive, at_primary, record_on):
    record_on(FIRST, label_for(Site.objects.get(name="primary"), FIRST).encode(), b"a strip")
    assert FIRST in at_primary("label", barcodes=[FIRST])["refused"]
    assert state_of(FIRST) == "ahead"


def test_label_that_a_kill_cut_short_is_begun_again(archive, at_primary):
    label = label_for(Site.objects.get(name="primary"), FIRST).encode()
    VirtualCartridge(archive.cartridge(FIRST)).append(label[:80])
    Cartridge.objects.filter(barcode=FIRST).update(unfinished_writes=["label"])
    assert at_primary("label", barcodes=[FIRST])["labelled"] == [FIRST]
    assert tape_files(archive, FIRST) == [label]


def test_one_bad_cartridge_does_not_stop_the_rest(archive, at_primary):
    archive.inject("primary", write_protected=[FIRST], miswritten_spots=[f"{SECOND}/0/1"])
    result = at_primary("label", barcodes=[])
    assert "write-protected" in result["failed"][FIRST]
    assert "did not give back" in result["failed"][SECOND]
    assert result["labelled"] == [THIRD, FOURTH]


def test_only_the_sites_own_blanks_can_be_named(archive, at_primary):
    archive.preserve({"a": b"kept"})
    refusals = {FIRST: "not a blank", "R00004L9": "site remote", "CLN001L1": "cleaning"}
    for barcode, reason in refusals.items():
        with pytest.raises(Rejected, match=reason):
            at_primary("label", barcodes=[SECOND, barcode])
    assert tape_files(archive, SECOND) == []


def test_blanks_labelled_elsewhere_do_not_rename_a_recovered_site(archive, record_on, recover):
    for barcode in BARCODES:
        record_on(barcode, label_for(Site.objects.get(name="remote"), barcode).encode())
    archive.preserve({"a": b"kept"})
    recover(archive, "primary")
    assert Cartridge.objects.get(barcode=FIRST).site.name == "primary"
