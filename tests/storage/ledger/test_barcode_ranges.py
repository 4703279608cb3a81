"""A range may be given wherever several barcodes are taken."""

import pytest
from django.urls import reverse

from preservation.catalogue.models import Cartridge
from preservation.errors import WrongUsage
from preservation.storage.ledger import barcode_ranges
from preservation.storage.ledger.barcode_ranges import counted_barcodes, known_barcodes
from tests.visitors import Visitor, work

JSON = "application/json"
SPAN, THREE = "P00002L9..p00004l9", ["P00002L9", "P00003L9", "P00004L9"]


def test_new_barcodes_are_counted_out():
    assert counted_barcodes(["abc011l9..ABC009L9", "ABC010L9", "X00001L8..X00001L8"]) == [
        *("ABC009L9", "ABC010L9", "ABC011L9", "X00001L8")
    ]
    assert len(counted_barcodes(["ABC010L9..ABC020L9"])) == 11


@pytest.mark.parametrize(
    ("span", "cause"),
    [
        ("ABC001L9..", "not a range"),
        ("ABC001L9..ABD005L9", "one number only"),
        ("ABC001L8..ABC005L9", "length or generation"),
        ("000000L9..999999L9", "at most 10,000"),
    ],
)
def test_bad_range_is_refused(span, cause):
    with pytest.raises(WrongUsage, match=cause):
        counted_barcodes([span])


@pytest.mark.both_databases
def test_limit_counts_all_the_ranges_of_known_cartridges(archive, monkeypatch):
    monkeypatch.setattr(barcode_ranges, "MOST_IN_RANGES", 3)
    assert known_barcodes([SPAN]) == THREE
    with pytest.raises(WrongUsage, match="at most 3"):
        known_barcodes([SPAN, "R00001L9..R00002L9"])


@pytest.mark.both_databases
def test_routes_and_filters_take_a_range(archive):
    admin = Visitor("admin")

    admin.post(reverse("api:library-label", args=["primary"]), {"barcodes": [SPAN]}, JSON)
    work()
    listed = admin.get("/api/v1/cartridges/", {"barcode": SPAN}).json()["results"]

    assert [each.barcode for each in Cartridge.objects.filter(used__gt=0)] == THREE
    assert [each["barcode"] for each in listed] == THREE
    assert "not a range" in admin.get("/api/v1/cartridges/", {"barcode": "P1.."}).text


def test_route_chooses_the_generation_of_blanks(archive):
    Visitor("admin").post(
        "/api/v1/sites/primary/blanks/", {"count": 2, "generation": "LTO-8"}, JSON
    )
    work()
    assert Cartridge.objects.filter(barcode__endswith="L8").count() == 2
