from contextlib import ExitStack

import pytest

from preservation.catalogue.models import Lease, Site
from preservation.jobs import leases
from preservation.jobs.queue import reserve
from preservation.jobs.run import Run
from preservation.storage.writing import write_leases

pytestmark = pytest.mark.both_databases


@pytest.fixture
def site(archive):
    return Site.objects.get(name="primary")


def new_run():
    return Run(reserve("work"))


def test_job_joins_a_site_only_while_another_shares_it(site):
    host, guest = new_run(), new_run()
    with write_leases.joining(guest, site) as has_joined:
        assert not has_joined
    with write_leases.exclusive(host, site):
        with write_leases.joining(guest, site) as has_joined:
            assert not has_joined
        with write_leases.sharing(host, site), write_leases.joining(guest, site) as has_joined:
            assert has_joined
    assert not Lease.objects.all()


def test_nobody_has_a_site_alone_while_it_is_shared(site):
    host, eraser = new_run(), new_run()
    with write_leases.exclusive(host, site):
        with write_leases.sharing(host, site):
            assert not write_leases.try_exclusive(eraser, site)
            assert write_leases.try_exclusive(eraser, Site.objects.get(name="remote"))
        assert not write_leases.try_exclusive(eraser, site)
    assert write_leases.try_exclusive(eraser, site)


def test_job_that_shared_its_site_waits_for_those_that_joined(site, monkeypatch):
    host, guest, visit, pauses = new_run(), new_run(), ExitStack(), []

    def let_the_guest_leave(run):
        pauses.append(run)
        visit.close()

    monkeypatch.setattr(leases, "pause", let_the_guest_leave)
    with write_leases.exclusive(host, site):
        with write_leases.sharing(host, site):
            visit.enter_context(write_leases.joining(guest, site))
        assert pauses == [host]
        assert [lease.job for lease in Lease.objects.all()] == [host.job]


def test_site_stays_guarded_when_the_job_that_shared_it_fails(site):
    host, guest, eraser = new_run(), new_run(), new_run()
    with ExitStack() as visit:
        with (
            pytest.raises(ZeroDivisionError),
            write_leases.exclusive(host, site),
            write_leases.sharing(host, site),
        ):
            visit.enter_context(write_leases.joining(guest, site))
            raise ZeroDivisionError
        assert not write_leases.try_exclusive(eraser, site)
        with write_leases.joining(new_run(), site) as has_joined:
            assert not has_joined
    assert write_leases.try_exclusive(eraser, site)
