"""Purchase batches, their samples, and the verdicts on cartridges, drives and batches."""

from django.db import models
from django.utils import timezone


class Batch(models.Model):
    """Cartridges that were bought together, and so may go bad together."""

    name = models.SlugField(max_length=100, unique=True)
    maker = models.CharField(max_length=200, blank=True)
    bought_on = models.DateField(null=True, blank=True)
    degraded_at = models.DateTimeField(
        null=True, blank=True, help_text="When it was found so, unless it is trusted again."
    )
    degradation = models.TextField(blank=True, help_text="What showed it, in a sentence.")
    awaits_proposal = models.BooleanField(default=False, help_text="Of a migration.")
    trusted_at = models.DateTimeField(
        null=True, blank=True, help_text="When a person overruled what was known against it."
    )

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class SampleResult(models.TextChoices):
    UNFINISHED = "unfinished", "Not finished"
    PASSED = "passed"
    DAMAGED = "damaged", "Isolated damage"
    DEGRADED = "degraded"
    INCOMPLETE = "incomplete", "Cartridges were missing"
    VOID = "void", "Nothing was left to read"


class Sample(models.Model):
    """One reading of cartridges drawn from a batch. It is unfinished until all have been read."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="samples")
    full = models.BooleanField(default=False, help_text="It takes every cartridge: a full audit.")
    cause = models.OneToOneField(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="escalation",
        help_text="The sample that called for this full audit.",
    )
    seed = models.CharField(max_length=32, help_text="It settles which cartridges are drawn.")
    population = models.PositiveIntegerField(help_text="The cartridges that held copies.")
    size = models.PositiveIntegerField()
    confidence = models.FloatField()
    bad_share = models.FloatField(help_text="The share of damaged cartridges that it is to catch.")
    usual_share = models.FloatField(help_text="The share that healthy stock may have.")
    result = models.CharField(max_length=16, choices=SampleResult, default=SampleResult.UNFINISHED)
    reason = models.TextField(blank=True, help_text="What it shows, or why it is not finished.")
    job = models.ForeignKey("Job", models.SET_NULL, null=True, blank=True, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)
    ended_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["batch"],
                condition=models.Q(result="unfinished"),
                name="one_sample_at_a_time",
            )
        ]

    def __str__(self) -> str:
        return f"{'full audit' if self.full else 'sample'} of the batch {self.batch}"


class DrawOutcome(models.TextChoices):
    UNREAD = "unread", "Not yet read"
    SOUND = "sound"
    DAMAGED = "damaged"
    WORN = "worn", "Readable, but going bad"
    GONE = "gone", "Gone before it was read"


class Draw(models.Model):
    """One cartridge of a sample, and what reading it showed."""

    sample = models.ForeignKey(Sample, models.CASCADE, related_name="draws")
    cartridge = models.ForeignKey("Cartridge", models.PROTECT, related_name="draws")
    outcome = models.CharField(
        max_length=16, choices=DrawOutcome, default=DrawOutcome.UNREAD, db_index=True
    )

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["sample", "cartridge"], name="draw_is_unique")
        ]

    def __str__(self) -> str:
        return f"{self.cartridge}: {self.outcome}"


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
