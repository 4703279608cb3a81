"""Audits, their schedules, and the damage that reads have found."""

from django.db import models

from preservation.catalogue.models.media import Record
from preservation.catalogue.models.placement import Copy


class AuditState(models.TextChoices):
    RUNNING = "running"
    PAUSED = "paused", "Waiting for drive hours"
    FINISHED = "finished"
    UNFINISHED = "unfinished", "Did not finish"


class Audit(models.Model):
    """One reading of a site, or of one set. It passes only if it finishes with no findings."""

    site = models.ForeignKey("Site", models.PROTECT, related_name="audits")
    set = models.ForeignKey(
        "CartridgeSet", models.PROTECT, null=True, blank=True, related_name="audits"
    )
    job = models.ForeignKey("Job", models.SET_NULL, null=True, blank=True, related_name="+")
    state = models.CharField(max_length=16, choices=AuditState, default=AuditState.RUNNING)
    reason = models.TextField(blank=True, help_text="Why it did not finish.")
    started_at = models.DateTimeField(auto_now_add=True)
    ended_at = models.DateTimeField(null=True, blank=True)
    copies_read = models.PositiveIntegerField(default=0)
    bytes_read = models.PositiveBigIntegerField(default=0)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Audit {self.pk} of {self.site}"


class AuditSchedule(models.Model):
    """The audit interval and budget of a site, or of one family there, overriding the options."""

    site = models.ForeignKey("Site", models.CASCADE, related_name="schedules")
    family = models.ForeignKey(
        "Family", models.CASCADE, null=True, blank=True, related_name="schedules"
    )
    interval = models.DurationField(null=True, blank=True)
    drive_hours = models.FloatField(null=True, blank=True, help_text="For each day.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["site", "family"], name="one_schedule_a_family"),
            models.UniqueConstraint(
                fields=["site"], condition=models.Q(family=None), name="one_schedule_a_site"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.site}: {self.family or 'every family'}"


class AuditDay(models.Model):
    """The drive time that audits have taken at a site, for one family or none, on one day."""

    site = models.ForeignKey("Site", models.CASCADE, related_name="+")
    family = models.ForeignKey("Family", models.CASCADE, null=True, related_name="+")
    day = models.DateField()
    drive_seconds = models.FloatField(default=0)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["site", "day", "family"], name="audit_day_is_unique")
        ]

    def __str__(self) -> str:
        return f"{self.site} on {self.day}"


class FindingKind(models.TextChoices):
    POINTED = "pointed", "Unreadable"
    UNPOINTED = "unpointed", "Silently wrong"


class Finding(models.Model):
    """Damage of one kind on one cartridge, from when it is first met until it is repaired."""

    cartridge = models.ForeignKey("Cartridge", models.PROTECT, related_name="findings")
    kind = models.CharField(max_length=16, choices=FindingKind)
    detail = models.TextField()
    is_absence = models.BooleanField(
        db_default=False, help_text="The cartridge is missing. Nothing on it failed a read."
    )
    stripes = models.JSONField(default=dict, help_text="For each group, its damaged row ranges.")
    records = models.ManyToManyField(Record, related_name="findings")
    copies = models.ManyToManyField(Copy, related_name="findings")
    audits = models.ManyToManyField(Audit, related_name="findings")
    found_at = models.DateTimeField(auto_now_add=True)
    repaired_at = models.DateTimeField(null=True, blank=True, db_index=True)
    replacements = models.JSONField(
        default=list, help_text="The barcodes to which the repair wrote what the cartridge held."
    )
    permanent = models.BooleanField(
        null=True, blank=True, help_text="Unknown until what was unreadable is read again, later."
    )

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.cartridge}: {self.detail}"
