"""Batches through the pages and the API."""

import pytest

from preservation.catalogue.models import Batch
from tests.purchases import Purchase
from tests.visitors import Visitor, work

API = "/api/v1/health/batches/"
JSON = "application/json"


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="1+1", cartridges=8)


@pytest.fixture
def archivist(archive):
    return Visitor("archivist")


def test_a_batch_is_made_changed_and_removed_on_its_pages(archivist):
    given = {"name": "may", "bought_on": "2024-05-02", "barcodes": "P00001L9..P00003L9\r\nR00001L9"}
    assert "4: 0 in use" in archivist.post("/health/new-batch/", given, follow=True).text
    again = archivist.post("/health/new-batch/", given)
    assert again.status_code == 400 and "already a batch may" in again.text

    leaving = {"barcodes": "R00001L9", "action": "unassign"}
    archivist.post("/health/batches/may/cartridges/", leaving)
    archivist.post("/storage/sites/remote/blanks/", {"count": 2, "batch": "may"})
    archivist.post("/storage/sites/remote/library/label/", {"barcodes": "R00002L9", "batch": "may"})
    work()
    changed = archivist.post("/health/batches/may/edit/", {"maker": "Acme"}, follow=True)
    assert "6: 0 in use" in changed.text and "Acme" in changed.text
    assert "/health/batches/may/" in archivist.get("/storage/cartridges/R00002L9/").text

    archivist.post("/health/batches/may/remove/")
    assert "No batch is on record" in archivist.get("/health/batches/").text


@pytest.mark.long
def test_a_degraded_batch_tells_why_and_leads_to_its_plan(archive, archivist):
    Purchase(archive, count=2).damage("P00001L9")
    job = archivist.post("/health/batches/early/sample/").url
    work()
    why = "1 of the 2 cartridges read is damaged or going bad, which is significant"
    for address in (job, "/health/batches/", "/health/batches/early/", "/health/samples/1/"):
        assert why in archivist.get(address).text
    page, plan = archivist.get("/health/batches/early/"), Batch.objects.get().migration_plans.get()
    assert f"/planning/migrations/{plan.pk}/" in page.text
    assert "<svg" in page.context["charts"][0].svg

    assert archivist.post(f"{API}early/trust/").json()["degraded_at"] is None
    assert "not marked as degraded" in archivist.post("/health/batches/early/trust/").text


def test_a_batch_is_kept_and_sampled_through_the_api(archive, archivist):
    archive.preserve({"a": b"a"})
    made = archivist.post(API, {"name": "may", "maker": "Acme"}, JSON)
    assert (made.status_code, made.json()["condition"]) == (201, "unknown")
    assert "holds a copy" in archivist.post(f"{API}may/samples/", {}, JSON).text

    span = {"barcodes": ["P00001L9..P00003L9"]}
    assert len(archivist.post(f"{API}may/assign/", span, JSON).json()["barcodes"]) == 3
    archivist.post(f"{API}may/unassign/", {"barcodes": ["P00003L9"]}, JSON)
    archivist.post("/api/v1/sites/remote/blanks/", {"count": 1, "batch": "may"}, JSON)
    changed = archivist.patch(f"{API}may/", {"bought_on": "2024-05-02"}, JSON).json()
    assert (changed["maker"], changed["bought_on"]) == ("Acme", "2024-05-02")

    assert archivist.post(f"{API}may/samples/", {"full": True}, JSON).status_code == 202
    work()
    (sample,) = archivist.get(f"{API}may/samples/").json()["results"]
    assert (sample["full"], sample["result"]) == (True, "passed")
    assert sample["cartridges"] == [{"barcode": "P00001L9", "site": "primary", "outcome": "sound"}]
    batch = archivist.get(f"{API}may/").json()
    assert batch["condition"] == "good" and batch["trend"]["total"]["bytes_read"] > 0
    own = archivist.get("/api/v1/cartridges/?batch=may").json()["results"]
    assert [each["barcode"] for each in own] == ["P00001L9", "P00002L9", "R00009L9"]
