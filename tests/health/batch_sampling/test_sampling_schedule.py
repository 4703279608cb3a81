from datetime import timedelta

import pytest
from django.db import connection
from django.db.models import F
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from preservation.alerts.conditions.media_health import sample_unfinished
from preservation.audit import due_sets
from preservation.audit.schedules import SiteSchedules
from preservation.catalogue.models import CartridgeSet, Job, Sample, User, Verdict
from preservation.errors import WrongUsage
from preservation.health.batch_sampling import tasks
from preservation.health.batch_sampling.tasks import sample_when_due
from preservation.jobs.control import cancel
from preservation.storage import operator_requests
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.handling import shelves
from preservation.storage.ledger.lookups import cartridges_named, site_named
from preservation.storage.writing.choose_blanks import distrusted_batches
from tests.services import add_batch, set_schedule, trust
from tests.visitors import work


def pass_days(days):
    earlier = timedelta(days=days)
    CartridgeSet.objects.update(created_at=F("created_at") - earlier)
    Sample.objects.update(started_at=F("started_at") - earlier)


def tick():
    """The results of all samples, after the scheduler has had its turn."""
    sample_when_due()
    work()
    return list(Sample.objects.order_by("pk").values_list("result", flat=True))


def is_idle():
    sample_when_due()
    return not Job.objects.filter(kind="sample batch", state="queued").exists()


@pytest.fixture
def no_review(monkeypatch):
    """So that the verdicts which a test has written stand."""
    monkeypatch.setattr(tasks, "run_now", lambda kind: None)


@pytest.mark.long
def test_a_batch_is_sampled_once_in_each_interval(pair):
    pass_days(89)
    assert tick() == []
    pass_days(2)
    assert tick() == ["passed"]
    pass_days(89)
    assert is_idle()
    pass_days(2)
    assert tick() == ["passed", "passed"]


@pytest.mark.long
def test_an_idle_tick_costs_one_query(pair):
    for number in range(5):
        add_batch(f"b{number}", barcodes=[f"R{number + 1:05}L9"])
    with CaptureQueriesContext(connection) as queries:
        sample_when_due()
    assert len(queries) == 1


@pytest.mark.long
def test_a_sample_keeps_to_the_drive_hours_and_is_missed_if_they_never_come(pair):
    primary = site_named("primary")
    set_schedule(primary, drive_hours=1e-12)
    pass_days(91)
    assert tick() == ["unfinished"] and is_idle()
    assert SiteSchedules(primary).hours_spent() > 0 and not any(sample_unfinished())

    pass_days(8)
    assert "drive hours at primary are spent" in next(sample_unfinished()).title
    set_schedule(primary, drive_hours=1)
    assert tick() == ["passed"]


@pytest.mark.long
def test_the_schedule_asks_for_a_shelved_cartridge_and_reads_the_rest(archive, pair):
    with archive.away(archive.cartridge("P00001L9")):
        shelves.shelve(cartridges_named(["P00001L9"]), "Cupboard 3")
        pass_days(91)
        assert tick() == ["unfinished"] and is_idle()
        assert Sample.objects.get().draws.get(outcome="sound").cartridge.barcode == "P00002L9"
        due_sets.request_cartridges_for_audits()
        assert [each.cartridge.barcode for each in operator_requests.open_requests()] == [
            "P00001L9"
        ]
    take_inventory(site_named("primary"))
    assert tick() == ["passed"]


@pytest.mark.long
def test_a_cancelled_sample_is_not_begun_again_at_once(pair):
    pass_days(91)
    sample_when_due()
    cancel(Job.objects.get(kind="sample batch"), User.objects.create(username="keeper"))
    Job.objects.update(ended_at=F("ended_at") - timedelta(hours=1))
    assert is_idle()
    Job.objects.update(cancelled_at=F("cancelled_at") - timedelta(days=2))
    assert tick() == ["passed"]


@pytest.mark.long
def test_a_cartridge_that_reads_well_but_is_going_bad_counts(pair, no_review):
    for barcode in pair.packages:
        Verdict.objects.create(subject="cartridge", name=barcode, condition="warning")
    pass_days(91)
    assert tick() == ["degraded", "degraded"]
    assert {*Sample.objects.values_list("draws__outcome", flat=True)} == {"worn"}


@pytest.mark.long
def test_a_batch_that_its_mounts_condemn_is_escalated_at_once_and_only_once(pair, no_review):
    Verdict.objects.create(subject="batch", name="early", condition="bad", reason="Many wear.")
    assert tick() == ["passed"] and Sample.objects.get().full
    pair.batch.refresh_from_db()
    assert pair.batch.degradation == "Many wear."
    assert pair.batch.migration_plans.get().state == "proposed"
    assert is_idle()

    trust(pair.batch)
    assert is_idle() and not distrusted_batches()
    Verdict.objects.update(since=timezone.now())  # it has gone bad anew
    assert distrusted_batches() and not is_idle()


@pytest.mark.parametrize(
    "line", ["confidence = 95", "confidence = nan", "bad_share = 0.001", 'interval = "0d"']
)
def test_figures_that_size_no_sample_are_refused(archive, line):
    with pytest.raises(WrongUsage, match=f"sampling.{line.split()[0]}"):
        archive.configure(f"[sampling]\n{line}\n")
