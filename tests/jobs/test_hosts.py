"""Who may run a site's job, and what its caller sees. The other host is played by hand."""

from datetime import timedelta

import pytest
from django.db import OperationalError, connection
from django.utils import timezone

from preservation.catalogue.models import Job, JobState, Site, User, Worker
from preservation.errors import Unfinished, WrongUsage
from preservation.jobs import control, heartbeats, queue
from preservation.jobs.queue import reserve, submit
from preservation.jobs.runner import execute, run_if_free, run_now, waiting_jobs
from preservation.storage.operations import site_handover
from tests.cli.shell import eventually
from tests.jobs.rows import FAR_AWAY, held_by, in_thread

SITE_HOST = '[jobs]\nsites = ["remote"]'


@pytest.fixture
def remote(archive, monkeypatch):
    monkeypatch.setattr(queue, "require_shared_services", lambda: None)
    Site.objects.filter(name="remote").update(own_worker=True)
    return Site.objects.get(name="remote")


@pytest.fixture
def attended(archive, remote):
    archive.configure(SITE_HOST)
    heartbeats.record_heartbeat()
    archive.configure("")
    return remote


def test_each_host_claims_only_its_own_jobs(archive, remote):
    near, far = (submit("inventory", site=name) for name in ("primary", "remote"))
    general = submit("upkeep")
    assert waiting_jobs() == [near, general]
    assert run_if_free(far.pk) is None
    archive.configure(SITE_HOST)
    assert waiting_jobs() == [far]
    assert [run_if_free(near.pk), run_if_free(general.pk)] == [None, None]
    assert run_if_free(far.pk).state == JobState.DONE


def test_a_sites_job_is_announced_only_in_its_queue(archive, remote):
    submit("inventory", site="remote")
    queues = [message.parent.name for message in archive.home.path.glob("mailbox/*/*.json")]
    assert queues == ["strongroom.site.remote"]


def test_hosts_that_share_nothing_are_refused(archive):
    Site.objects.filter(name="remote").update(own_worker=True)
    with pytest.raises(WrongUsage, match=r"`broker` under \[jobs\] and `name` under \[bucket\]"):
        run_now("inventory", site="remote")


def test_a_site_whose_worker_fell_silent_is_offline_and_gathers_no_jobs(attended):
    Worker.objects.update(expires_at=timezone.now() - timedelta(minutes=1))
    with pytest.raises(Unfinished, match="remote is offline"):
        run_now("inventory", site="remote")
    assert Site.objects.get(name="remote").offline_since
    assert Job.objects.get().state == JobState.FAILED


def test_a_job_whose_worker_died_is_kept_for_its_return(archive, remote):
    job = reserve("inventory", site="remote")
    long_ago = timezone.now() - timedelta(hours=1)
    Job.objects.update(state=JobState.RUNNING, holder=FAR_AWAY, attempts=1, heartbeat_at=long_ago)
    assert "remote is offline" in execute(job).error
    archive.configure(SITE_HOST)
    assert run_if_free(job.pk).state == JobState.DONE


def test_the_caller_sees_the_progress_and_the_result(attended):
    seen = []

    def watch(job):
        seen.append(job.progress["step"])
        Job.objects.update(state=JobState.DONE, result={"answer": 42})

    job = reserve("inventory", site="remote")
    Job.objects.update(progress={"step": "Looking"})
    assert execute(job, watch).result == {"answer": 42}
    assert seen == ["Looking"]


def test_cancelling_reaches_a_grandchild_on_another_host(attended):
    top = held_by(FAR_AWAY)
    child = reserve("inventory", site="remote")
    Job.objects.filter(pk=child.pk).update(parent=held_by(FAR_AWAY, parent=top))
    child.refresh_from_db()
    waiting = in_thread(execute, child)
    control.cancel(top, User(username="archivist"))
    eventually(waiting.done)
    assert waiting.result().state == JobState.CANCELLED


def test_a_host_that_has_lost_its_site_to_another_does_nothing_for_it(archive, remote):
    job = submit("inventory", site="remote")
    Site.objects.filter(pk=remote.pk).update(host_id="its successor")
    archive.configure(SITE_HOST)
    heartbeats.record_heartbeat()
    assert (run_if_free(job.pk), Worker.objects.count()) == (None, 0)


def test_a_handover_waits_for_a_short_job_and_refuses_a_long_one(remote, monkeypatch):
    held_by(FAR_AWAY, site=remote)
    with monkeypatch.context() as impatient, pytest.raises(site_handover.SiteBusy):
        impatient.setattr(site_handover, "PATIENCE", 0)
        site_handover.reclaim_site(remote, None, destroyed=False)
    monkeypatch.setattr(
        site_handover.time, "sleep", lambda _: Job.objects.update(state=JobState.DONE)
    )
    site_handover.reclaim_site(remote, None, destroyed=False)
    assert not Site.objects.get(name="remote").own_worker


def test_a_job_that_ended_while_the_catalogue_was_away_is_taken_up_again(archive):
    job = submit("inventory", site="remote")

    def fail_once_claimed(execute, sql, *rest):
        if "catalogue_cartridge" in sql or outage:
            outage.append(sql)
            raise OperationalError("the server closed the connection")
        return execute(sql, *rest)

    outage = []
    with connection.execute_wrapper(fail_once_claimed), pytest.raises(OperationalError):
        run_if_free(job.pk)
    assert waiting_jobs() == [job]
    assert run_if_free(job.pk).state == JobState.DONE
