"""Pages, the API, alerts, metrics and the doctor tell the same story of missing cartridges."""

import pytest
from django.urls import reverse

from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, CartridgeSet, Copy, Site
from preservation.reports.doctor.run import run_checks
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.ledger import copy_states, package_states
from preservation.storage.upkeep.tasks import upkeep_when_due
from tests.archives import noise
from tests.services import acknowledge
from tests.visitors import Visitor, work

pytestmark = pytest.mark.both_databases


@pytest.fixture
def package(archive):
    return archive.preserve({"scan": noise(100_000)}, name="Harbour maps")


def inventory():
    for site in Site.objects.all():
        take_inventory(site)


def open_alerts(visitor):
    return visitor.get("/api/v1/alerts/").json()["results"]


@pytest.mark.long
def test_two_missing_cartridges_show_everywhere_until_they_are_back(archive, package):
    auditor, gone = Visitor("auditor"), archive.barcodes(package, "remote")[:2]
    remote_set = CartridgeSet.objects.get(target__site__name="remote")
    pages = [
        reverse("package", args=[package.pk]),
        reverse("site", args=["remote"]),
        reverse("set", args=[remote_set.pk]),
        reverse("alerts"),
        "/",
    ]
    with archive.away(*map(archive.cartridge, gone)):
        inventory()
        for page in pages:
            assert "cannot lose another cartridge" in auditor.get(page).text, page
        (alert,) = open_alerts(auditor)
        assert (alert["kind"], alert["severity"]) == ("cartridges_missing", "critical")
        assert all(word in alert["title"] for word in (*gone, "Harbour maps"))
        assert pages[0] in [link["path"] for link in alert["links"]]
        told = auditor.get(f"/api/v1/packages/{package.pk}/").json()
        (copy,) = [copy for copy in told["copies"] if copy["site"] == "remote"]
        assert (told["state"], copy["margin"], copy["missing"]) == ("degraded", 0, gone)
        assert auditor.get("/api/v1/sites/remote/").json()["margin"] == 0
        assert auditor.get(f"/api/v1/sets/{remote_set.pk}/").json()["margin"] == 0
        metrics = auditor.get("/metrics").text
        assert 'strongroom_site_margin{site="remote"} 0.0' in metrics
        assert 'strongroom_site_missing_cartridges{site="remote"} 2.0' in metrics
    inventory()
    assert open_alerts(auditor) == []
    assert "outlast the loss of 2" in auditor.get(pages[0]).text
    assert "Everything is preserved" in auditor.get("/").text
    check_conditions()
    assert not Alert.objects.open().exists()


def test_the_doctor_notices_missing_cartridges_by_itself(archive, package):
    gone = archive.barcodes(package, "remote")[:3] + archive.barcodes(package, "primary")
    archive.lose(*gone)
    failures = {check.name: check for check in run_checks(archive.home) if check.status == "failed"}
    assert failures["packages"].detail == "1 package is lost."
    assert "1 package is lost" in failures["cartridges"].detail
    assert archive.state(package) == "lost"


def test_another_missing_cartridge_is_a_new_alert(archive, package):
    auditor, (first, second, *_) = Visitor("auditor"), archive.barcodes(package, "remote")
    archive.lose(first)
    inventory()
    acknowledge(open_alerts(auditor)[0]["id"])
    archive.lose(second)
    inventory()
    assert [alert["acknowledged_at"] for alert in open_alerts(auditor)] == [None]


def test_the_rebuild_starts_by_itself(archive, package):
    upkeep_when_due()
    work()
    archive.lose(*archive.barcodes(package, "remote")[:2])
    inventory()
    upkeep_when_due()
    work()
    assert archive.state(package) == "preserved"
    check_conditions()
    assert {alert.kind for alert in Alert.objects.open()} == {"damage_repaired"}


def test_a_package_that_lacks_a_copy_for_another_reason_has_an_alert_too(archive, package):
    copy_states.retire(Copy.objects.filter(container__target__site__name="remote"))
    package_states.update_states([package.pk])
    (alert,) = open_alerts(Visitor("auditor"))
    assert alert["kind"] == "packages_degraded" and package.title in alert["title"]
    assert alert["links"][0]["path"] == reverse("package", args=[package.pk])
