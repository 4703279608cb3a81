"""What pages and alerts say when cartridges are missing and the site has no blanks."""

import pytest
from django.urls import reverse

from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Cartridge, CartridgeSet, Drive, Severity, Site
from preservation.reports.set_chart import Mark, chart_of
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.upkeep.tasks import upkeep_when_due
from tests.archives import noise
from tests.services import flush
from tests.visitors import Visitor, work

PROMISE = "rebuilt automatically"
WAITS = "it needs at least 2, and the site has 0"


@pytest.fixture
def archive(new_archive):
    return new_archive(cartridges=6)


@pytest.fixture
def package(archive):
    return archive.preserve({"scan": noise(100_000)})


@pytest.fixture
def gone(archive, package):
    archive.audit()
    archive.lose(*(barcodes := archive.barcodes(package, "remote")[:2]))
    take_inventory(remote())
    return barcodes


@pytest.fixture
def keeper(archive):
    return Visitor("admin")


def remote():
    return Site.objects.get(name="remote")


def remote_set():
    return CartridgeSet.objects.get(target__site=remote())


def pages_of(package):
    return [
        reverse("package", args=[package.pk]),
        reverse("site", args=["remote"]),
        reverse("library", args=["remote"]),
    ]


@pytest.mark.long
def test_audit_coverage_leaves_out_a_set_with_missing_cartridges(gone, keeper):
    sites = keeper.get("/api/v1/dashboard/").json()["sites"]
    assert [(site["sets_covered"], site["sets_damaged"]) for site in sites] == [(1, 0), (0, 1)]
    page = keeper.get("/").text
    assert page.count("gauge good") == page.count("gauge bad") == 1
    assert "0 of 1 set of tapes sound and read in time" in page
    assert keeper.get(reverse("audits")).text.count("Damage remains") == 1


@pytest.mark.long
def test_one_event_opens_one_critical_alert_which_says_to_add_blanks(archive, gone):
    archive.audit()
    check_conditions()
    (alert,) = Alert.objects.open().filter(severity=Severity.CRITICAL)
    assert WAITS in alert.advice and "with “Add blanks”" in alert.advice


def test_many_alerts_of_one_kind_hide_no_other_kind_on_the_dashboard(package, keeper):
    six = Cartridge.objects.filter(site__name="primary").values_list("pk", flat=True)[:6]
    Cartridge.objects.filter(pk__in=[*six]).update(state="ahead")
    check_conditions()
    assert Alert.objects.filter(kind="cartridge_ahead").count() == 6
    assert "The site remote has 0 blank cartridges left." in keeper.get("/").text


@pytest.mark.long
def test_no_page_promises_a_rebuild_until_there_are_blanks(archive, package, gone, keeper):
    for page in [*pages_of(package), reverse("set", args=[remote_set().pk]), "/"]:
        text = keeper.get(page).text
        assert WAITS in text and PROMISE not in text, page
    keeper.post(reverse("site-blanks", args=["remote"]), {"count": 2})
    work()
    assert WAITS not in keeper.get("/").text
    for page in pages_of(package):
        assert PROMISE in keeper.get(page).text, page
    archive.flush()
    assert archive.state(package) == "preserved"
    check_conditions()
    notices = Alert.objects.open().filter(kind="damage_repaired")
    assert ["went missing" in notice.title for notice in notices] == [True, True]


def test_no_page_promises_a_rebuild_at_a_site_that_is_offline(archive, package, gone, keeper):
    with archive.offline("remote"):
        flush()
        for page in pages_of(package):
            assert "Nothing can be rebuilt at remote while" in keeper.get(page).text, page


def test_no_rebuild_is_promised_after_one_has_failed(archive, package, keeper):
    archive.lose(*archive.barcodes(package, "primary"))
    take_inventory(Site.objects.get(name="primary"))
    Drive.objects.filter(site__name="primary").update(in_service=False)
    flush()
    assert archive.state(package) == "degraded"
    assert "The last attempt to write at primary failed" in keeper.get(pages_of(package)[0]).text


def test_the_map_draws_missing_cartridges_as_missing_until_they_return(archive, package, keeper):
    def marks():
        lanes = chart_of(remote_set()).lanes
        return [(lane.mark, {cell.mark for cell in lane.cells}) for lane in lanes]

    with archive.away(*map(archive.cartridge, archive.barcodes(package, "remote")[:2])):
        take_inventory(remote())
        assert marks() == [(Mark.DAMAGED, {Mark.MISSING})] * 2 + [(None, {None})] * 4
        assert '<rect class="missing"' in keeper.get(reverse("set", args=[remote_set().pk])).text
    take_inventory(remote())
    assert marks() == [(None, {None})] * 6


@pytest.mark.long
def test_a_bags_own_files_are_counted_apart_from_those_deposited(archive, package, keeper):
    archive.lose(*archive.barcodes(package, "primary"), *archive.barcodes(package, "remote"))
    archive.audit()
    check_conditions()
    assert "give back 1 file and " in Alert.objects.get(kind="files_lost").title
    assert "Lost: 1 file and " in keeper.get(pages_of(package)[0]).text
    assert "give back 1 file and " in keeper.get(reverse("package-history", args=[package.pk])).text


def test_a_cartridge_can_be_reported_lost_from_its_library(archive, package, keeper):
    lost = archive.barcodes(package, "remote")[:2]
    assert "It is lost…" in keeper.get(reverse("cartridge", args=lost[:1])).text
    answer = keeper.post(reverse("lost"), {"barcodes": " ".join(lost)}, follow=True)
    assert WAITS in answer.text and archive.state(package) == "degraded"
    archive.flush()  # the report was mistaken, and no blank is needed to find that out
    assert archive.state(package) == "preserved"


@pytest.mark.long
def test_repair_that_lacked_blanks_starts_when_they_are_added(archive, package, gone, keeper):
    upkeep_when_due()
    work()
    assert archive.state(package) == "degraded"

    keeper.post(reverse("site-blanks", args=["remote"]), {"count": 2})
    work()

    assert archive.state(package) == "preserved"
