from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from preservation.alerts.check import check_conditions
from preservation.catalogue.models import CartridgeSet, Deletion, Drive, Package
from preservation.reports import sites
from tests.archives import flip, noise
from tests.visitors import Visitor

pytestmark = pytest.mark.both_databases


def board(visitor):
    assert visitor.get("/").status_code == 200
    return visitor.get("/api/v1/dashboard/").json()


@pytest.mark.long
def test_the_verdict_follows_the_holdings(archive):
    admin = Visitor("admin")
    assert board(admin)["verdict"] == "empty"
    assert "ready for its first deposit" in admin.get("/").text
    package = archive.deposit({"a.bin": noise(200_000)})
    assert board(admin)["verdict"] == "waiting"
    archive.flush()
    assert board(admin)["verdict"] == "one_disk"
    assert "The sites primary and remote share one disk." in admin.get("/").text

    flip(archive.strips(package, "primary")[0])
    archive.audit(repair=False)
    assert board(admin)["verdict"] == "degraded"
    Package.objects.update(state="lost")
    assert "1 package has lost files" in admin.get("/").text


@pytest.mark.long
def test_sites_on_two_disks_are_safe_until_an_audit_is_overdue(archive, monkeypatch):
    monkeypatch.setattr(sites, "_disk", lambda site: sites._Disk(device=site.pk, free=1))
    archive.preserve({"a.txt": b"a"})
    admin = Visitor("admin")
    assert (board(admin)["verdict"], board(admin)["to_do"]) == ("safe", [])

    long_ago = timezone.now() - timedelta(days=400)
    CartridgeSet.objects.filter(target__site__name="remote").update(audited_at=long_ago)

    late = board(admin)
    assert late["verdict"] == "attention"
    assert [(site["sets_in_time"], site["sets"]) for site in late["sites"]] == [(1, 1), (0, 1)]


def test_each_person_sees_their_own_part(archive):
    archive.deposit({"a.txt": b"abc"}, family="maps")
    secret = archive.deposit({"b.txt": b"b"}, family="sound", name="Interviews")
    Drive.objects.filter(pk=Drive.objects.first().pk).update(in_service=False)
    check_conditions()
    Deletion.objects.create(package=secret, requested_by="admin", requested_at=timezone.now())
    depositor = Visitor("depositor", "maps")

    def kinds(role):
        return [task["kind"] for task in board(Visitor(role))["to_do"]]

    assert kinds("archivist") == ["alert", "disk", "deletion"]
    assert kinds("admin") == kinds("auditor") == ["alert", "disk"]  # neither can approve it
    own = board(depositor)
    assert (own["holdings"]["packages"], own["holdings"]["bytes"]) == (1, 3)
    assert own["to_do"] == own["sites"] == own["shared_disks"] == []
    assert "Interviews" not in depositor.get("/").text


@pytest.mark.long
def test_queries_do_not_grow_with_the_holdings(archive):
    admin = Visitor("admin")

    def queries():
        archive.preserve({"a.txt": b"a"}, family=f"family {Package.objects.count()}")
        with CaptureQueriesContext(connection) as seen:
            for page in ("", "reports/inventory/", "reports/fixity.csv", "reports/ndsa/"):
                assert admin.get(f"/{page}").getvalue()
        return len(seen)

    assert queries() == queries()
