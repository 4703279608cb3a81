"""A rebuild may take a day, and deposits reach its site meanwhile."""

import threading
from contextlib import contextmanager

import pytest

from preservation.catalogue.models import Job, Site
from preservation.jobs.runner import run_if_free
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.rebuilding import computing
from preservation.storage.upkeep.flush import FLUSH
from preservation.storage.upkeep.repair import repair_sites
from preservation.storage.upkeep.tasks import flush_when_due
from preservation.storage.writing import write_leases
from preservation.units import KIB
from tests.archives import noise
from tests.jobs.rows import in_thread
from tests.services import flush_if_due
from tests.storage.rebuilding.sets import OPTIONS, assert_fully_protected, members, rebuilds

pytestmark = pytest.mark.long

HUNG = 30  # seconds
AT_ONCE = f'{OPTIONS}flush_age = "0s"\n'


@pytest.fixture
def between_rounds(monkeypatch):
    """Runs a job in a thread, and holds its rebuild up once the first strip has been moved."""

    @contextmanager
    def holding_up(job):
        began, may_end = threading.Event(), threading.Event()

        def in_rounds(strips):
            first, *rest = strips.values_list("pk", flat=True)
            yield [first]
            began.set()
            may_end.wait(2 * HUNG)
            yield rest

        monkeypatch.setattr(computing, "in_rounds", in_rounds)
        running = in_thread(job)
        try:
            assert began.wait(HUNG)
            yield
        finally:
            may_end.set()
            running.result(HUNG)

    return holding_up


def remote():
    return Site.objects.get(name="remote")


def lose(archive, position):
    archive.lose(lost := members()[position])
    take_inventory(remote())
    return lost


def deposit(archive, held, seed, **choices):
    files = {"later.bin": noise(100 * KIB, seed)}
    held[package := archive.deposit(files, **choices)] = files
    return package


def is_at_remote(package):
    copies = package.versions.get().copies.filter(container__target__site=remote())
    return copies.filter(state__in=("sound", "awaiting")).exists()


@pytest.mark.parametrize(("layout", "position"), [("stripe", 0), ("vertical", 0), ("vertical", 4)])
def test_deposit_is_written_during_a_rebuild(filled, between_rounds, recover, layout, position):
    archive, held = filled(layout, packages=6, options=AT_ONCE)
    lost = lose(archive, position)
    with between_rounds(lambda: repair_sites([remote()])):
        package = deposit(archive, held, 9)
        assert in_thread(flush_if_due).result(HUNG)["unfinished"] == []
        assert is_at_remote(package)
    archive.flush()
    assert [failed for failed, _ in rebuilds()] == [lost]
    recover(archive, "primary", "remote")
    assert_fully_protected(archive, held)


def test_flush_that_rebuilds_holds_up_no_deposit_of_its_own_family(filled, between_rounds):
    archive, held = filled(options=AT_ONCE)
    lose(archive, 0)
    first = deposit(archive, held, 8)
    flush_when_due()
    with between_rounds(lambda: run_if_free(Job.objects.get(kind=FLUSH, state="queued").pk)):
        assert is_at_remote(first)
        second = deposit(archive, held, 9)
        flush_when_due()
        queued = Job.objects.get(kind=FLUSH, state="queued")
        assert in_thread(run_if_free, queued.pk).result(HUNG).state == "done"
        assert archive.state(second) == "preserved"
    assert len(rebuilds()) == 1


def test_flush_joins_a_job_that_took_the_site_just_before_it(filled, between_rounds, monkeypatch):
    archive, held = filled(options=AT_ONCE)
    lose(archive, 0)
    with between_rounds(lambda: repair_sites([remote()])):
        is_in_use, looks = write_leases.is_in_use, iter([False])
        monkeypatch.setattr(
            write_leases, "is_in_use", lambda site: is_in_use(site) and next(looks, True)
        )
        package = deposit(archive, held, 9)
        in_thread(flush_if_due).result(HUNG)
        assert is_at_remote(package)


def test_flush_that_lacks_blanks_says_so_before_the_rebuild_ends(filled, between_rounds):
    archive, held = filled(options=AT_ONCE, cartridges=7)
    lose(archive, 0)
    with between_rounds(lambda: repair_sites([remote()])):
        deposit(archive, held, 9, family="other")
        (problem,) = in_thread(flush_if_due).result(HUNG)["unfinished"]
        assert "too few blank" in problem
