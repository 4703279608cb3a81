"""Plans to move a site's packages to other cartridges, and the figures that cost them."""

import uuid
from typing import Any

from django.db import models

from preservation.catalogue.models.media import Cartridge
from preservation.catalogue.models.sequences import SequenceField


class PlanState(models.TextChoices):
    PROPOSED = "proposed"
    APPROVED = "approved"
    RUNNING = "running"
    PAUSED = "paused"
    STALLED = "stalled", "Could not finish"
    CANCELLED = "cancelled"
    DONE = "done"


class MigrationPlan(models.Model):
    """What is to move at one site, and what that was expected to take when it was proposed."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    site = models.ForeignKey("Site", models.CASCADE, related_name="migration_plans")
    generation = models.CharField(max_length=16, help_text="Of the new cartridges, like LTO-9.")
    layout = models.CharField(
        max_length=200, blank=True, help_text="A new one, like stripe:4+2. Blank keeps each as is."
    )
    drives = models.PositiveSmallIntegerField(help_text="The most that it may hold at a site.")
    batch = models.ForeignKey(
        "Batch",
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="migration_plans",
        help_text="The one that it is to empty.",
    )
    estimate = models.JSONField(default=dict)
    state = models.CharField(max_length=16, choices=PlanState, default=PlanState.PROPOSED)
    job = models.ForeignKey("Job", models.SET_NULL, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    sequence = SequenceField(default=0, editable=False)
    created_by = models.CharField(max_length=150, blank=True)
    approved_at = models.DateTimeField(null=True, blank=True)
    approved_by = models.CharField(max_length=150, blank=True)
    ended_at = models.DateTimeField(null=True, blank=True)
    earlier_mounts = models.PositiveIntegerField(default=0, help_text="By jobs before `job`.")
    outcome = models.JSONField(null=True, blank=True, help_text="Its figures, once it has ended.")

    class Meta:
        ordering = ["-sequence", "id"]

    def __str__(self) -> str:
        return str(self.id)


class StepState(models.TextChoices):
    WAITING = "waiting"
    MOVING = "moving"
    DONE = "done"


class MigrationStep(models.Model):
    """Cartridges of one set that are emptied together: all of them, unless it is vertical."""

    plan = models.ForeignKey(MigrationPlan, models.CASCADE, related_name="steps")
    number = models.PositiveIntegerField(help_text="From 1, the most urgent first.")
    set = models.ForeignKey("CartridgeSet", models.CASCADE, related_name="migration_steps")
    cartridges: "models.ManyToManyField[Cartridge, Any]" = models.ManyToManyField(
        "Cartridge", related_name="migration_steps"
    )
    reasons = models.JSONField(default=list, help_text="Each a `kind` and a `sentence`.")
    source = models.ForeignKey(
        "Site", models.SET_NULL, null=True, related_name="+", help_text="Where to read first."
    )
    estimate = models.JSONField(default=dict)
    state = models.CharField(max_length=16, choices=StepState, default=StepState.WAITING)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["plan", "number"], name="step_is_unique")]

    def __str__(self) -> str:
        return f"step {self.number} of {self.plan_id}"


class PlanningFigure(models.Model):
    """A price or a media figure that overrides the default."""

    name = models.CharField(max_length=100, primary_key=True)
    value = models.JSONField()

    def __str__(self) -> str:
        return self.name
