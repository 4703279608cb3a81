"""Audits that a person cancels, or whose process dies."""

from datetime import timedelta

import pytest
from django.db.models import F

from preservation.alerts.check import check_conditions
from preservation.audit import read_sets
from preservation.audit.due_sets import resting_until
from preservation.audit.tasks import audit_when_due
from preservation.catalogue.models import Alert, Audit, CartridgeSet, Job, Site
from preservation.jobs.control import mark_cancelled, retry
from preservation.jobs.queue import submit
from preservation.reports.doctor.run import run_checks
from tests.visitors import work


@pytest.fixture
def cancelled(archive, monkeypatch):
    """Runs a job, and cancels it as its audit begins."""
    archive.preserve({"a": b"a"})

    def run(job):
        with monkeypatch.context() as patch:
            patch.setattr(read_sets, "take_inventory", lambda site: mark_cancelled(job, "keeper"))
            work()
        Job.objects.update(ended_at=F("ended_at") - timedelta(minutes=2))
        job.refresh_from_db()
        assert (job.state, Audit.objects.get().state) == ("cancelled", "unfinished")
        return job

    return run


def make_due():
    long_ago = F("created_at") - timedelta(days=170)
    sets = CartridgeSet.objects.filter(target__site__name="remote")
    sets.update(created_at=long_ago, audited_at=None)


def scheduled():
    audit_when_due()
    work()
    return list(Audit.objects.exclude(set=None).order_by("pk").values_list("state", flat=True))


def test_schedule_goes_on_once_a_cancelled_audit_has_been_retried(cancelled):
    retry(cancelled(submit("audit", site="remote")))
    work()
    make_due()

    assert resting_until(Site.objects.get(name="remote")) is None
    assert scheduled() == ["finished"]


def test_cancelled_audit_of_a_site_holds_back_no_set_that_is_due(cancelled):
    cancelled(submit("audit", site="remote"))
    make_due()

    assert scheduled() == ["finished"]
    assert Audit.objects.get(set=None).state == "unfinished"


@pytest.mark.long
def test_alert_of_a_cancelled_audit_closes_once_the_schedule_has_read_every_set(archive, cancelled):
    def alerts():
        check_conditions()
        return Alert.objects.open().filter(kind="audit_unfinished")

    cancelled(submit("audit", site="remote"))
    make_due()
    archive.preserve({"b": b"b"}, family="second")
    assert scheduled() == ["finished"]
    assert "it goes on from" in alerts().get().advice

    second = CartridgeSet.objects.filter(family__name="second", target__site__name="remote")
    second.update(created_at=F("created_at") - timedelta(days=170))
    assert scheduled() == ["finished", "finished"]
    assert not alerts()


def test_cancelled_scheduled_audit_rests_while_another_set_is_read(archive, cancelled):
    archive.preserve({"b": b"b"}, family="second")
    make_due()
    cancelled(submit("scheduled audit", site="remote"))

    assert scheduled() == ["unfinished", "finished"]


def test_killed_audit_shows_in_doctor_and_alerts_with_no_scheduler(archive):
    dead = Job.objects.create(kind="audit", state="running", holder="gone elsewhere 1 1")
    Audit.objects.create(site=Site.objects.get(name="remote"), job=dead)

    (check,) = [check for check in run_checks(archive.home) if "audit" in check.name]
    Audit.objects.update(state="running")
    check_conditions()

    assert (check.name, check.status) == ("remote audit", "warning")
    assert "Its process was stopped" in Alert.objects.get(kind="audit_unfinished").title
