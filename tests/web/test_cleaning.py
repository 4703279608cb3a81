import pytest
from django.urls import reverse

from preservation.catalogue.models import Site
from tests.visitors import Visitor


@pytest.fixture
def cleaner(archive):
    site = Site.objects.get(name="primary")
    site.drives.first().mounts.create(
        cartridge=site.cartridges.first(), motion_seconds=9000, alerts=[20]
    )
    return site.cleaners.create(barcode="CLN001L1", uses=50, spent=True)


def test_page_tells_what_stands_in_the_way_until_the_cleaner_is_replaced(cleaner):
    keeper = Visitor("archivist")
    page = keeper.get(reverse("cleaning")).text
    assert "It asks to be cleaned" in page and "not used up (CLN001L1)" in page
    change = {"lot": "K7", "new": "on"}
    page = keeper.post(reverse("cleaner", args=[cleaner.id]), change, follow=True).text
    assert "K7" in page and "Strongroom will clean it automatically" in page


def test_api_gives_hours_and_takes_a_lot(cleaner):
    keeper = Visitor("archivist")
    address = reverse("api:cleaner", args=[cleaner.id])
    changed = keeper.patch(address, {"lot": "K7"}, "application/json").json()
    assert (changed["lot"], changed["uses"], changed["state"]) == ("K7", 50, "spent")
    standing = keeper.get(reverse("api:cleaning")).json()
    assert standing["cleaners"] == [changed]
    assert [drive["hours"] for drive in standing["drives"] if drive["need"]] == [2.5]
