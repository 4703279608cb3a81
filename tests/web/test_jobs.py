from datetime import timedelta

from django.urls import reverse

from preservation.audit import read_sets
from preservation.audit.tasks import audit_when_due
from preservation.catalogue.models import Audit, Job
from preservation.jobs.control import cancel
from preservation.jobs.queue import submit
from tests.visitors import Visitor, work


def test_cancelled_audit_is_unfinished_and_waits_to_be_retried(archive, monkeypatch):
    archive.preserve({"a": b"a"})
    archivist = Visitor("archivist")
    page = archivist.post(reverse("audit-start"), {"site": "remote"})["Location"]
    job = Job.objects.get(kind="audit")
    with monkeypatch.context() as patch:
        patch.setattr(
            read_sets,
            "take_inventory",
            lambda site: cancel(Job.objects.get(pk=job.pk), archivist.user),
        )
        work()

    audit_when_due()
    assert Audit.objects.get().state == "unfinished"
    assert not Job.objects.filter(kind="scheduled audit").exists()
    assert "cancelled by archivist" in archivist.get(page).text
    assert "was cancelled" in archivist.get(reverse("schedules")).text

    job.children.update(cancelled_at=job.created_at - timedelta(days=1))
    audit_when_due()
    Job.objects.get(kind="scheduled audit").delete()

    archivist.post(reverse("job-retry", args=[job.id]))
    work()
    assert "Passed" in archivist.get(page).text
    assert Audit.objects.get().state == "finished"


def test_lists_leave_out_housekeeping_and_other_peoples_jobs(archive):
    depositor, auditor = Visitor("depositor", "maps"), Visitor("auditor")
    own, routine = submit("recall", owner=depositor.user), submit("inventory", site="remote")

    def listed(client, **query):
        ids = {job["id"] for job in client.get("/api/v1/jobs/", query).json()["results"]}
        page = client.get("/jobs/", dict.fromkeys(query, "shown")).text
        assert ids == {str(job.id) for job in (own, routine) if str(job.id) in page}
        return ids

    assert listed(auditor) == listed(depositor, routine=True) == {str(own.id)}
    assert listed(auditor, routine=True) == {str(own.id), str(routine.id)}
    assert depositor.post(f"/api/v1/jobs/{own.id}/cancel/").json()["state"] == "cancelled"
    assert depositor.post(f"/api/v1/jobs/{own.id}/retry/").json()["state"] == "queued"
