"""Recalls, which bring packages back for download."""

import uuid

from django.db import models
from django.utils import timezone

from preservation.catalogue.models.jobs import JobState
from preservation.catalogue.models.packages import Package, PackageState, Version
from preservation.catalogue.models.sequences import SequenceField


class RecallState(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    READY = "ready"
    FAILED = "failed"
    CANCELLED = "cancelled"
    EXPIRED = "expired"


class Recall(models.Model):
    """Packages brought back to the spool, and verified, for someone to download."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    owner = models.ForeignKey("User", models.PROTECT, related_name="recalls")
    packages = models.ManyToManyField(Package, related_name="recalls")
    paths = models.JSONField(default=list, help_text="Encoded, below data/objects/. Empty for all.")
    version = models.PositiveIntegerField(null=True, blank=True, help_text="None for the newest.")
    size = models.PositiveBigIntegerField(default=0, help_text="What it takes of the disk.")
    job = models.OneToOneField("Job", models.PROTECT, related_name="recall")
    created_at = models.DateTimeField(auto_now_add=True)
    sequence = SequenceField(default=0, editable=False)
    expires_at = models.DateTimeField()
    in_spool = models.BooleanField(default=True)
    altered_at = models.DateTimeField(
        null=True, blank=True, help_text="When a prepared file was last found to have changed."
    )
    alteration = models.TextField(default="", blank=True, help_text="Which file, and how.")

    class Meta:
        ordering = ["-sequence"]
        indexes = [
            models.Index(
                fields=["expires_at"], condition=models.Q(in_spool=True), name="spooled_recalls"
            )
        ]

    def __str__(self) -> str:
        return str(self.id)

    @property
    def state(self) -> RecallState:
        """The recall's state, which is ready once anything can be downloaded. See `failures`."""
        if self.job.state != JobState.DONE:
            return RecallState(self.job.state)
        if not self.restored:
            return RecallState.FAILED
        if self.in_spool and self.expires_at > timezone.now() and not self.is_deleted:
            return RecallState.READY
        return RecallState.EXPIRED

    @property
    def is_deleted(self) -> bool:
        """Whether every package that it brought back has since been deleted."""
        if not getattr(self, "has_deleted", True):  # a list has asked already: see `for_listing`
            return False
        deleted = self.packages.filter(state=PackageState.DELETED).values_list("pk", flat=True)
        return bool(self.restored) and {*self.restored} <= {*map(str, deleted)}

    @property
    def restored(self) -> list[str]:
        return list(self.job.result.get("restored", []))

    def version_of(self, package: Package) -> Version:
        """Return the version that was brought back, which may no longer be the newest."""
        number = self.job.result.get("versions", {}).get(str(package.id), self.version)
        return package.versions.get(number=number) if number else package.newest_version()

    @property
    def failures(self) -> list[dict[str, str]]:
        """The `id` of each package that could not be brought back, and the `reason`."""
        return list(self.job.result.get("failed", []))
