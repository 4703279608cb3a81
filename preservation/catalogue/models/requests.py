"""Requests to the operator."""

from django.db import models


class RequestState(models.TextChoices):
    OPEN = "open"
    CONFIRMED = "confirmed", "Done, says the operator"
    MET = "met"
    DECLINED = "declined"
    EXPIRED = "expired", "Not met in time"
    LAPSED = "lapsed", "No longer needed"


class OperatorRequest(models.Model):
    """A cartridge that a person is asked to bring to a library or a drive, or to take away."""

    class Action(models.TextChoices):
        BRING = "bring", "Put it in the library"
        INSERT = "insert", "Put it in the drive"
        COLLECT = "collect", "Take it from the mail slot"

    cartridge = models.ForeignKey("Cartridge", models.CASCADE, related_name="requests")
    action = models.CharField(max_length=16, choices=Action, default=Action.BRING)
    job = models.ForeignKey(
        "Job",
        models.CASCADE,
        null=True,
        blank=True,
        related_name="requests",
        help_text="Who waits. Nobody does for a cartridge that is only due for audit.",
    )
    attempt = models.PositiveIntegerField(default=0, help_text="Of the job.")
    text = models.TextField(help_text="What to do, as the operator is told it.")
    note = models.TextField(blank=True, help_text="Why it is asked again.")
    state = models.CharField(max_length=16, choices=RequestState, default=RequestState.OPEN)
    created_at = models.DateTimeField(auto_now_add=True)
    closed_at = models.DateTimeField(null=True, blank=True)
    answered_by = models.CharField(max_length=150, blank=True)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["state"])]

    def __str__(self) -> str:
        return f"request {self.pk}"

    @property
    def words(self) -> str:
        return f"{self.text} {self.note}".strip()
