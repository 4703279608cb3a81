from datetime import timedelta
from importlib import import_module
from inspect import isfunction
from pkgutil import iter_modules

import pytest
from django.utils import timezone

from preservation.alerts import conditions
from preservation.alerts.check import CONDITIONS, check_conditions
from preservation.alerts.conditions.base import Problems, alert_kind
from preservation.alerts.links import links_of
from preservation.catalogue.models import (
    Alert,
    Archive,
    Audit,
    Cartridge,
    CartridgeSet,
    Drive,
    Job,
    Site,
    Version,
)
from preservation.errors import Unfinished
from preservation.ingest.quarantine import discard
from preservation.jobs.runner import run_now
from preservation.storage import spool
from tests.archives import flip, noise
from tests.services import acknowledge
from tests.visitors import Visitor

LONG_AGO = timezone.now() - timedelta(days=400)


def kinds():
    check_conditions()
    return set(Alert.objects.open().values_list("kind", flat=True))


@pytest.mark.long
def test_damage_is_an_alert_until_repaired_and_then_a_notice_until_acknowledged(archive):
    package = archive.preserve({"a": noise(200_000)})
    assert kinds() == set()
    flip(archive.strips(package, "primary")[0])
    archive.audit(repair=False)
    assert kinds() == {"damage_unrepaired"}
    acknowledge(Alert.objects.get().pk)
    assert kinds() == {"damage_unrepaired"}
    archive.flush()
    assert kinds() == kinds() == {"damage_repaired"}
    acknowledge(Alert.objects.open().get().pk)
    assert kinds() == set()
    assert Alert.objects.count() == 2


@pytest.mark.long
def test_lost_files_name_their_package(archive):
    package = archive.preserve({"a": noise(200_000)})
    archive.lose(*archive.barcodes(package, "primary"), *archive.barcodes(package, "remote"))
    archive.audit()
    assert "files_lost" in kinds()
    alert = Alert.objects.get(kind="files_lost")
    assert package.title in alert.title and links_of(alert)[0].path == f"/packages/{package.id}/"


@pytest.mark.long
def test_overdue_and_unfinished_audits_are_alerts_until_one_finishes(archive):
    archive.preserve({"a": b"a"})
    CartridgeSet.objects.update(created_at=LONG_AGO, audited_at=None)
    with archive.offline("remote"):
        archive.audit(site="remote")
    assert kinds() == {"audit_overdue", "audit_unfinished", "site_offline"}
    Audit.objects.update(state="running")
    assert "audit_unfinished" in kinds()
    Audit.objects.update(state="unfinished")
    archive.audit()
    assert kinds() == set()


@pytest.mark.parametrize(
    ("kind", "model", "field", "bad", "good"),
    [
        ("drive_out_of_service", Drive, "in_service", False, True),
        ("cartridge_ahead", Cartridge, "state", "ahead", "blank"),
        ("site_offline", Site, "offline_since", LONG_AGO, None),
    ],
)
def test_equipment_opens_one_alert_for_each_spell(archive, kind, model, field, bad, good):
    row = model.objects.filter(pk=model.objects.first().pk)
    for spell in (1, 2):
        row.update(**{field: bad})
        assert kinds() == kinds() == {kind}
        row.update(**{field: good})
        assert kinds() == set()
        assert Alert.objects.count() == spell


def test_blanks_are_counted_against_the_width_of_a_set(new_archive):
    archive = new_archive(cartridges=12)
    assert kinds() == set()
    archive.preserve({"a": b"a"})
    assert kinds() == {"few_blanks"}
    assert Alert.objects.get().title == "The site remote has 6 blank cartridges left."


def test_late_packages_and_a_full_spool_end_with_a_flush(archive):
    archive.deposit({"a": noise(1_000_000)})
    assert kinds() == set()
    Version.objects.update(created_at=LONG_AGO)
    archive.configure(f"[spool]\nlimit = {spool.used() + 1000}")
    assert kinds() == {"packages_waiting", "spool_nearly_full"}
    archive.flush()
    assert kinds() == set()


def test_quarantine_is_an_alert_and_so_is_a_check_that_cannot_be_made(archive):
    note = spool.folder("quarantine") / "ab.json"
    facts = '{"id": "ab", "name": "x", "family": "y", "at": "", "bytes": 1, "findings": []}'
    note.write_text(facts)
    assert kinds() == {"deposit_quarantined"}
    note.write_text("{")
    assert kinds() == {"deposit_quarantined", "check_failed"}
    note.write_text(facts)
    discard("ab")
    assert kinds() == set()


def test_work_is_failing_from_its_third_failure_until_it_succeeds(archive):
    def end(state, site="remote"):
        arguments = {"site": site}
        Job.objects.create(kind="x", arguments=arguments, state=state, ended_at=timezone.now())
        return kinds()

    assert end("failed") == end("failed") == set()
    assert end("failed") == end("done", "primary") == {"jobs_failing"}
    assert end("done") == end("failed") == set()


def test_failed_and_old_backups_are_alerts_until_one_is_made(archive):
    Archive.objects.update(created_at=LONG_AGO)
    archive.configure('[backup]\npath = "secret.key/backups"')
    with pytest.raises(Unfinished, match="No backup could be written"):
        run_now("backup")
    assert kinds() == {"backup_failed", "backup_old"}
    archive.configure("")
    run_now("backup")
    assert kinds() == set()


def test_page_counts_alerts_until_acknowledged_and_depositors_see_none(archive):
    Drive.objects.filter(pk=Drive.objects.first().pk).update(in_service=False, note="<b>Worn")
    check_conditions()
    archivist, count = Visitor("archivist"), '<span class="nav-count">1</span>'
    assert count in archivist.get("/packages/").text
    assert "Alerts" not in Visitor("depositor").get("/packages/").text
    page = archivist.post(f"/alerts/{Alert.objects.get().pk}/acknowledge/", follow=True).text
    assert "&lt;b&gt;Worn" in page
    assert "Acknowledged by archivist" in page
    assert count not in page


def test_a_condition_has_the_kind_that_it_declares_whatever_its_name():
    @alert_kind("as_stored")
    def renamed():
        yield from ()

    assert renamed.__name__ == "as_stored"


def test_every_condition_is_declared_once_and_checked():
    prefix = f"{conditions.__name__}."
    modules = [import_module(m.name) for m in iter_modules(conditions.__path__, prefix)]
    written = {
        each
        for module in modules
        for each in vars(module).values()
        if isfunction(each) and each.__annotations__ == {"return": Problems}
    }

    assert written == set(CONDITIONS)
    assert len({each.__name__ for each in CONDITIONS}) == len(CONDITIONS) > 30


def test_the_page_and_the_route_filter_alerts_alike(archive):
    Archive.objects.update(created_at=LONG_AGO)
    Drive.objects.filter(pk=Drive.objects.first().pk).update(in_service=False)
    check_conditions()
    admin = Visitor("admin")

    page, route = (admin.get(f"{at}/alerts/?kind=backup_old") for at in ("", "/api/v1"))
    none = admin.get("/alerts/?kind=other").text

    assert "holds no backup" in page.text and "out of service" not in page.text
    assert [each["kind"] for each in route.json()["results"]] == ["backup_old"]
    assert "Nothing matches" in none and "Nothing needs attention" not in none
    assert "out of service" in admin.get("/alerts/").text
