from django.db import models

from preservation.catalogue.models.media import Record
from preservation.catalogue.models.placement import Copy


class AuditState(models.TextChoices):
    RUNNING = "running"
    FINISHED = "finished"
    UNFINISHED = "unfinished", "Did not finish"


class Audit(models.Model):
    """One reading of a site. It has passed only if it finished and has no findings."""

    site = models.ForeignKey("Site", models.PROTECT, related_name="audits")
    state = models.CharField(max_length=16, choices=AuditState, default=AuditState.RUNNING)
    reason = models.TextField(blank=True, help_text="Why it did not finish.")
    started_at = models.DateTimeField(auto_now_add=True)
    ended_at = models.DateTimeField(null=True, blank=True)
    copies_read = models.PositiveIntegerField(default=0)
    bytes_read = models.PositiveBigIntegerField(default=0)

    class Meta:
        ordering = ["-started_at"]

    def __str__(self) -> str:
        return f"Audit {self.pk} of {self.site}"


class FindingKind(models.TextChoices):
    POINTED = "pointed", "Unreadable"
    UNPOINTED = "unpointed", "Silently wrong"


class Finding(models.Model):
    """Damage of one kind on one cartridge, from when it is first met until it is mended."""

    cartridge = models.ForeignKey("Cartridge", models.PROTECT, related_name="findings")
    kind = models.CharField(max_length=16, choices=FindingKind)
    detail = models.TextField()
    stripes = models.JSONField(default=dict, help_text="For each group, its damaged row ranges.")
    records = models.ManyToManyField(Record, related_name="findings")
    copies = models.ManyToManyField(Copy, related_name="findings")
    audits = models.ManyToManyField(Audit, related_name="findings")
    found_at = models.DateTimeField(auto_now_add=True)
    repaired_at = models.DateTimeField(null=True, blank=True, db_index=True)

    class Meta:
        ordering = ["-found_at"]

    def __str__(self) -> str:
        return f"{self.cartridge}: {self.detail}"
