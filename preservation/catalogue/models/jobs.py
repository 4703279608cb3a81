"""Jobs, their leases, and the workers that run them."""

import uuid

from django.db import models
from django.db.models.functions import Now
from django.utils import timezone

from preservation.catalogue.models.sequences import OwnSequenceField
from preservation.catalogue.times import SKEW


class JobState(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = (JobState.QUEUED, JobState.RUNNING)


class Job(models.Model):
    """Work to be done. This row is the truth; a broker's message only wakes a worker."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    kind = models.CharField(max_length=40)
    arguments = models.JSONField(default=dict)
    state = models.CharField(max_length=16, choices=JobState, default=JobState.QUEUED)
    owner = models.ForeignKey("User", models.PROTECT, null=True, blank=True, related_name="jobs")
    parent = models.ForeignKey(
        "self", models.CASCADE, null=True, blank=True, related_name="children", db_index=False
    )
    site = models.ForeignKey(
        "Site",
        models.CASCADE,
        null=True,
        blank=True,
        related_name="jobs",
        help_text="Whose library it needs. It runs on that library's host.",
    )
    holder = models.CharField(max_length=255, blank=True, help_text="The process that runs it.")
    foreground = models.BooleanField(
        default=False, help_text="Run by whoever asked for it, so no worker resumes it."
    )
    attempts = models.PositiveIntegerField(default=0)
    heartbeat_at = models.DateTimeField(null=True, blank=True)
    progress = models.JSONField(default=dict)
    result = models.JSONField(default=dict)
    error = models.TextField(blank=True)
    exit_status = models.PositiveSmallIntegerField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)
    sequence = OwnSequenceField(default=0, editable=False)
    run_after = models.DateTimeField(default=timezone.now)
    ended_at = models.DateTimeField(null=True, blank=True)
    cancelled_at = models.DateTimeField(
        null=True, blank=True, help_text="When it was told to stop. It runs until it has."
    )
    cancelled_by = models.CharField(max_length=150, blank=True)

    class Meta:
        ordering = ["-sequence"]
        indexes = [
            models.Index(fields=["state", "kind", "created_at"]),
            models.Index(fields=["created_at"]),
            models.Index(fields=["state", "kind", "sequence"]),
            models.Index(fields=["sequence"]),
            # Partial, or SQLite would take "no parent", which is nearly every job, for a few.
            models.Index(
                fields=["parent"], condition=models.Q(parent__isnull=False), name="child_jobs"
            ),
            models.Index(
                fields=["cancelled_at"],
                condition=models.Q(cancelled_at__isnull=False),
                name="cancelled_jobs",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.kind} {self.id}"

    @property
    def stopping(self) -> bool:
        return self.state in ACTIVE and self.cancelled_at is not None

    @property
    def fell_short(self) -> bool:
        """Whether the job ran to its end, but reports work that it could not do."""
        return self.state == JobState.DONE and bool(self.result.get("unfinished"))

    def unchanged_row(self) -> models.QuerySet["Job"]:
        """Return a query that matches this row only if its state and attempt are still these."""
        return Job.objects.filter(pk=self.pk, state=self.state, attempts=self.attempts)

    def at_work(self) -> list["Job"]:
        """Return the jobs whose progress to show for this one: its running children, or itself."""
        if self.state != JobState.RUNNING:
            return []
        running = [child for child in self.children.all() if child.state == JobState.RUNNING]
        return running[::-1] or [self]


class Lease(models.Model):
    """A drive, a cartridge, a task or a place in a queue, held by one attempt at one job."""

    resource = models.CharField(max_length=200, primary_key=True)
    job = models.ForeignKey(Job, models.CASCADE, related_name="leases")
    attempt = models.PositiveIntegerField()
    purpose = models.JSONField(default=dict, help_text="What other jobs need to know of its use.")

    def __str__(self) -> str:
        return self.resource


class WorkerQuerySet(models.QuerySet["Worker"]):
    def alive(self) -> "WorkerQuerySet":
        return self.filter(expires_at__gt=Now(), seen_at__lte=Now() + SKEW)


class Worker(models.Model):
    """The worker that last answered for a site. Only an archive with a broker has any."""

    site = models.OneToOneField("Site", models.CASCADE, related_name="worker")
    host = models.CharField(max_length=255)
    seen_at = models.DateTimeField()
    expires_at = models.DateTimeField(help_text="When it counts as dead, by the database's clock.")

    objects = WorkerQuerySet.as_manager()

    def __str__(self) -> str:
        return self.host
