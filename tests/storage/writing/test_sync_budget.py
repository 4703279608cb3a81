"""A trickle of deposits, and routine events, keep within a cartridge's syncs."""

from datetime import datetime, timedelta

import pytest

from preservation.alerts.conditions.spool import flush_postponed, packages_waiting, syncs_used_up
from preservation.catalogue.models import Cartridge, EventType, Outcome
from preservation.jobs.heartbeats import record_tick
from preservation.jobs.runner import run_now
from preservation.storage.ledger.job_names import UPKEEP
from preservation.storage.ledger.package_events import record_event
from tests.archives import noise
from tests.clock import shifted
from tests.services import flush_if_due, repack, summary
from tests.storage.recovery.conftest import recover  # noqa: F401

pytestmark = pytest.mark.long

DAY = timedelta(days=1)
FOUR_SYNCS = "[tape]\nmost_syncs = 4\n"


def most_syncs(archive):
    counts = (archive.library(site).counts().values() for site in ("primary", "remote"))
    return max(each["syncs"] for of_site in counts for each in of_site)


def preserve(archive, how_many):
    """Each takes two syncs: one for the package, and one for the events of its read-back."""
    return [archive.preserve({"a": noise(100, seed)}) for seed in range(how_many)]


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=10, options=FOUR_SYNCS)


@pytest.mark.parametrize("layout", ["stripe", "vertical"])
def test_cartridge_is_closed_at_its_last_sync(new_archive, layout):
    archive = new_archive(scheme="2+1", cartridges=12, layout=layout, options=FOUR_SYNCS)
    packages = preserve(archive, 4)

    assert most_syncs(archive) == 4
    assert archive.restored(packages[-1], site="remote") == {"a": noise(100, 3)}
    assert archive.audit()["findings"] == []


def test_last_blanks_are_kept_for_repairs_and_an_alert_says_so(new_archive):
    archive = new_archive(scheme="2+1", cartridges=6, options=FOUR_SYNCS)
    preserve(archive, 3)

    assert most_syncs(archive) == 6
    assert [problem.subject for problem in syncs_used_up()] == ["remote"]


def test_limit_can_be_lifted(archive):
    archive.configure("[tape]\nmost_syncs = 0")
    preserve(archive, 3)
    assert most_syncs(archive) == 6
    assert [*syncs_used_up(), *flush_postponed()] == []


def test_count_survives_a_recovery_and_ends_with_an_erase(archive, recover):  # noqa: F811
    preserve(archive, 1)
    recover(archive, "primary", "remote")
    assert {*Cartridge.objects.filter(files__gt=0).values_list("writes", flat=True)} == {2}

    repack(cartridges=["P00001L9"])
    run_now("erase", barcodes=["P00001L9"])
    assert Cartridge.objects.get(barcode="P00001L9").writes == 0


def test_trickle_waits_longer_and_that_is_said(archive):
    preserve(archive, 1)
    assert not list(flush_postponed())
    preserve(archive, 1)
    package = archive.deposit({"b": b"b"})
    record_tick()

    (alert,) = flush_postponed()
    assert "default" in alert.title and "up to 7d" in alert.title
    promised = summary(package)["next_write"]
    assert datetime.fromisoformat(promised["due_at"]) == package.created_at + 7 * DAY
    assert "wait longer" in promised["summary"]
    with shifted(6 * DAY) as clock:
        assert flush_if_due() is None and not list(packages_waiting())
        clock.jump(3 * DAY)
        assert list(packages_waiting())
        assert flush_if_due()["preserved"] == 1


def test_trickle_need_not_wait_longer(archive):
    archive.configure(FOUR_SYNCS + "trickle_factor = 1")
    preserve(archive, 2)
    archive.deposit({"b": b"b"})
    assert not list(flush_postponed())
    with shifted(DAY):
        assert flush_if_due()["preserved"] == 1


def test_trickles_downloads_wait_for_the_journal_but_a_hold_does_not(archive):
    package, _ = preserve(archive, 2)
    record_event([package.pk], EventType.DISSEMINATION, "It was sent to a reader.")
    assert run_now(UPKEEP)["syncs"] == 0
    with shifted(50 * DAY):
        assert run_now(UPKEEP)["syncs"] == 4
    record_event([package.pk], EventType.POLICY_ASSIGNMENT, "A hold was placed.")
    assert run_now(UPKEEP)["syncs"] == 4


def test_passed_audits_are_worth_a_sync_only_when_they_double_the_history(new_archive):
    archive = new_archive(scheme="2+1", cartridges=4)
    (package,) = preserve(archive, 1)
    on_tape = package.event_count
    archive.audit()
    assert run_now(UPKEEP)["syncs"] == 0

    record_event([package.pk] * (on_tape - 2), EventType.FIXITY_CHECK, "It is sound.")
    assert run_now(UPKEEP)["syncs"] == 4
    record_event([package.pk], EventType.FIXITY_CHECK, "It is damaged.", Outcome.FAILURE)
    assert run_now(UPKEEP)["syncs"] == 4
