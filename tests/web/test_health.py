from datetime import UTC, datetime, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from preservation.catalogue.models import Batch, Cartridge, Cleaner, Drive, Mount, Site, Verdict
from preservation.health.trends import MOST_STRETCHES, trend_of
from preservation.jobs.runner import run_now
from tests.visitors import Visitor

START = datetime(2020, 1, 1, tzinfo=UTC)


@pytest.fixture
def auditor(archive):
    return Visitor("auditor")


@pytest.fixture
def cartridges(archive):
    """Those of the primary site, as if they had been filled."""
    rows = Cartridge.objects.filter(site__name="primary")
    rows.update(state="closed")
    return list(rows)


def judge(subject, name, condition):
    reason = f"The record shows that {name} is {condition}."
    Verdict.objects.create(subject=subject, name=name, condition=condition, reason=reason)
    return reason


def mount(cartridge, retries, drive=None, **counts):
    counts = {"bytes_read": 2 * 10**9, "drive": drive} | counts
    Mount.objects.bulk_create(
        Mount(cartridge=cartridge, ended_at=START + timedelta(hours=hour), retries=n, **counts)
        for hour, n in enumerate(retries)
    )


def concerns(visitor):
    found = visitor.get("/api/v1/health/").json()["concerns"]
    return [(each["verdict"]["name"], each["needs_a_person"]) for each in found]


def test_archive_is_not_called_healthy_before_anything_is_known(auditor, cartridges):
    assert "Too little is known yet" in auditor.get("/health/").text

    judge("cartridge", cartridges[0].barcode, "good")

    page = auditor.get("/health/").text
    assert "Nothing in use is known to be going bad" in page and "Of 23 cartridges" in page


def test_what_needs_a_person_comes_first_and_what_is_over_is_left_out(auditor, cartridges):
    leaving, shelved, waiting, retired = cartridges[:4]
    for cartridge, condition, facts in (
        (leaving, "bad", {"leaving": "retired"}),
        (shelved, "watch", {"shelf": "Vault"}),
        (waiting, "watch", {}),
        (retired, "bad", {"state": "retired"}),
    ):
        judge("cartridge", cartridge.barcode, condition)
        Cartridge.objects.filter(pk=cartridge.pk).update(**facts)
    reason = judge("drive", "remote/DRIVE01", "warning")
    Cleaner.objects.create(site=waiting.site, barcode="CLN001", lot="A7")
    judge("lot", "A7", "bad")
    judge("lot", "thrown-away", "bad")
    batch = Batch.objects.create(name="spring", degraded_at=START, degradation="Half failed.")
    batch.cartridges.add(waiting)

    assert concerns(auditor) == [
        *(("A7", True), ("spring", True), ("remote/DRIVE01", True), (shelved.barcode, True)),
        *((leaving.barcode, False), (waiting.barcode, False)),
    ]
    page = auditor.get("/health/").text
    assert "4 things need you" in page and "Half failed." in page
    assert page.count(reason) == 2  # and not beside the primary's drive of that serial
    assert "being recopied" in auditor.get(f"/health/cartridges/{leaving}/").text


def test_cartridges_are_listed_worst_first_and_can_be_narrowed(auditor, cartridges):
    first, last = cartridges[0].barcode, cartridges[-1].barcode
    judge("cartridge", first, "good")
    judge("cartridge", last, "bad")

    def listed(**filters):
        page = auditor.get("/health/cartridges/", filters).context["page"]
        return [cartridge.barcode for cartridge in page]

    assert listed()[:2] == [last, first]
    assert [len(listed(condition="unknown", among=among)) for among in ("", "all")] == [22, 46]
    verdicts = auditor.get("/api/v1/health/verdicts/?subject=cartridge").json()["results"]
    assert [verdict["name"] for verdict in verdicts] == [last, first]
    assert auditor.get("/api/v1/health/verdicts/?condition=dire").status_code == 400


def test_cartridge_and_drive_show_their_sentence_and_their_own_trend(auditor, cartridges):
    drive, worn = Drive.objects.first(), cartridges[0]
    mount(worn, [2, 4, 60], drive, alerts=[19])
    mount(cartridges[1], [1000])
    for route, reason in (
        (f"health/cartridges/{worn}/", judge("cartridge", worn.barcode, "good")),
        (f"health/drives/{drive.pk}/", judge("drive", drive.full_name, "bad")),
    ):
        page, record = auditor.get(f"/{route}").text, auditor.get(f"/api/v1/{route}").json()

        assert reason in page and "nearly worn out" in page
        assert "For each GB: 1 at first, 30 lately" in page
        assert record["verdict"]["reason"] == reason
        assert [each["retries_per_gb"] for each in record["trend"]["stretches"]] == [1, 2, 30]
    mounts = auditor.get("/api/v1/health/mounts/", {"drive": drive.pk}).json()["results"]
    assert [each["retries"] for each in mounts] == [60, 4, 2]


def test_long_record_is_summed_and_loses_nothing(cartridges):
    mount(cartridges[0], range(1001))

    trend = trend_of(Mount.objects.all())

    assert len(trend.stretches) <= MOST_STRETCHES
    assert (trend.total.mounts, trend.total.retries) == (1001, sum(range(1001)))
    assert trend.stretches[-1].retries == sum(range(1001)[-26:])


def test_mounts_that_moved_no_data_draw_no_line(auditor, cartridges):
    mount(cartridges[0], [0, 0, 0], bytes_read=0)

    assert "at least two mounts" in auditor.get(f"/health/cartridges/{cartridges[0]}/").text
    assert "No mount is on record" in auditor.get(f"/health/cartridges/{cartridges[1]}/").text


def test_real_mounts_and_a_real_review_reach_the_page(archive, auditor):
    (barcode,) = archive.barcodes(archive.preserve({"a.txt": b"a"}), "primary")
    run_now("health review")

    record = auditor.get(f"/api/v1/health/cartridges/{barcode}/").json()

    assert record["trend"]["total"]["bytes_written"] > 0
    assert record["verdict"]["reason"] == Verdict.objects.get(name=barcode).reason
    assert "The last review was at" in auditor.get("/health/").text


def test_queries_do_not_grow_with_the_record(auditor, cartridges):
    drives = list(Drive.objects.all())
    Site.objects.update(recopy="lazy")
    routes = ["", f"cartridges/{cartridges[0]}/", f"drives/{drives[0].pk}/"]
    addresses = [f"{root}/health/{route}" for root in ("", "/api/v1") for route in routes]
    addresses += ["/health/cartridges/", "/api/v1/health/mounts/", "/api/v1/health/verdicts/"]

    def queries_after_troubling(numbers):
        for n in numbers:
            judge("cartridge", cartridges[n].barcode, ("watch", "warning")[n % 2])
            judge("drive", drives[n].full_name, "warning")
            mount(cartridges[0], range(30), drives[n])
            mount(cartridges[n], range(30), drives[0])
        auditor.get("/api/v1/health/")  # the first use of a token is noted
        with CaptureQueriesContext(connection) as made:
            assert {auditor.get(address).status_code for address in addresses} == {200}
            return len(made)

    assert queries_after_troubling(range(2)) == queries_after_troubling(range(2, 12)) > 0
