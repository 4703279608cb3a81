from django.db import models
from django.utils import timezone


class Subject(models.TextChoices):
    CARTRIDGE = "cartridge"
    DRIVE = "drive"
    LOT = "lot", "Cleaning lot"
    BATCH = "batch"


class Condition(models.TextChoices):
    UNKNOWN = "unknown", "Too little is known"
    GOOD = "good"
    WATCH = "watch", "To be read again"
    WARNING = "warning", "Going bad"
    BAD = "bad"


class Verdict(models.Model):
    """The latest health review's conclusion about a cartridge, drive, cleaning lot or batch."""

    subject = models.CharField(max_length=16, choices=Subject)
    name = models.CharField(max_length=200, help_text="A barcode, SITE/SERIAL, a lot or a batch.")
    condition = models.CharField(max_length=16, choices=Condition)
    reason = models.TextField(help_text="One sentence.")
    hard_errors = models.PositiveBigIntegerField(
        default=0, help_text="Those that count against it, and not against something else."
    )
    since = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["subject", "name"]
        constraints = [
            models.UniqueConstraint(fields=["subject", "name"], name="verdict_is_unique")
        ]

    def __str__(self) -> str:
        return f"{self.name}: {self.condition}"
