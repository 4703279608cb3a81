"""Steering media health from its page and through the API."""

import pytest

from preservation.catalogue.models import Job, Site
from tests.health.tending import FILES, cartridge
from tests.visitors import Visitor, work


@pytest.fixture
def barcode(new_archive):
    """Of a cartridge with a spot that stays unreadable."""
    archive = new_archive(scheme="2+1", cartridges=10)
    packages = [archive.preserve(FILES) for _ in range(2)]
    (barcode,) = archive.barcodes(packages[0], "primary")
    archive.inject("primary", unreadable_spots=[f"{barcode}/1/2"])
    archive.audit(site="primary")
    return barcode


def test_the_policy_is_set_for_one_site(archive):
    archivist, address = Visitor("archivist"), "/api/v1/health/recopying/remote/"
    page = archivist.post("/health/recopying/remote/", {"recopy": "lazy"}, follow=True)
    assert "Recopying at remote is now lazy." in page.text
    assert archivist.get(address).json() == {"site": "remote", "recopy": "lazy"}
    assert Site.objects.get(name="primary").recopy == "proactive"
    assert Job.objects.get().kind == "health review"
    assert archivist.post("/health/recopying/remote/", {"recopy": "soon"}).status_code == 400
    for policy, status in (("soon", 400), ("proactive", 200)):
        assert archivist.put(address, {"recopy": policy}, "application/json").status_code == status
    assert Site.objects.get(name="remote").recopy == "proactive"


@pytest.mark.long
def test_the_page_follows_a_hard_error_to_its_recopy(barcode):
    archivist = Visitor("archivist")

    def ask(address):
        job = archivist.post(address).url
        work()
        return archivist.get(job).text

    assert "1 to be read again" in ask("/health/review/")
    assert "due to be read again" in archivist.get("/health/recopying/").text
    assert "is permanent" in ask(f"/health/cartridges/{barcode}/read-again/")
    assert "being recopied" in archivist.get("/health/recopying/").text


@pytest.mark.long
def test_the_api_follows_a_hard_error_to_its_recopy(barcode):
    archivist = Visitor("archivist")

    def ask(route):
        assert archivist.post(f"/api/v1/health/{route}/").status_code == 202
        work()
        (case,) = archivist.get("/api/v1/health/cases/").json()["results"]
        return case["barcode"], case["condition"], case["course"]

    assert ask("review") == (barcode, "watch", "read again")
    assert ask(f"cartridges/{barcode}/read-again") == (barcode, "bad", "recopy")
    assert cartridge(barcode).leaving == "retired"
