"""Alerts, and the webhooks and messages that deliver them."""

import uuid

from django.db import models
from django.utils import timezone

from preservation.catalogue.models.sequences import SequenceField


class Severity(models.IntegerChoices):
    NOTICE = 1
    WARNING = 2
    CRITICAL = 3


class AlertQuerySet(models.QuerySet["Alert"]):
    def open(self) -> "AlertQuerySet":
        return self.filter(closed_at=None)

    def unacknowledged(self) -> "AlertQuerySet":
        return self.open().filter(acknowledged_at=None)


class Alert(models.Model):
    """One occurrence of a condition, from when it is first seen until it ends."""

    kind = models.CharField(max_length=40)
    subject = models.CharField(max_length=200, blank=True, help_text="Which one, of its kind.")
    severity = models.PositiveSmallIntegerField(choices=Severity)
    title = models.TextField()
    advice = models.TextField(help_text="What to do next.")
    command = models.TextField(blank=True, db_default="", help_text="The same, at a prompt.")
    links = models.JSONField(default=list, help_text="To its subject, and to the action.")
    opened_at = models.DateTimeField(auto_now_add=True)
    closed_at = models.DateTimeField(null=True, blank=True, db_index=True)
    acknowledged_at = models.DateTimeField(null=True, blank=True)
    acknowledged_by = models.CharField(max_length=150, blank=True)

    objects = AlertQuerySet.as_manager()

    class Meta:
        ordering = ["-severity", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["kind", "subject"],
                condition=models.Q(closed_at=None),
                name="alert_is_opened_once",
            )
        ]

    def __str__(self) -> str:
        return self.title

    @property
    def level(self) -> str:
        return Severity(self.severity).name.lower()


class Webhook(models.Model):
    """An address that is sent signed messages.

    It is told of the deposits in its family or from its folder, or else of its owner's deposits.
    One with none of the three is sent the alerts.
    """

    url = models.TextField()
    secret = models.CharField(max_length=100)
    owner = models.ForeignKey(
        "User", models.CASCADE, null=True, blank=True, related_name="webhooks"
    )
    family = models.ForeignKey("Family", models.CASCADE, null=True, blank=True, related_name="+")
    folder = models.ForeignKey(
        "ServerFolder", models.CASCADE, null=True, blank=True, related_name="+"
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"webhook {self.pk}"  # a URL often holds a secret of its own


class MessageState(models.TextChoices):
    WAITING = "waiting"
    SENT = "sent"
    ABANDONED = "abandoned"


class Message(models.Model):
    """A notification for one webhook or e-mail address, kept until it is delivered."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    webhook = models.ForeignKey(
        Webhook, models.CASCADE, null=True, blank=True, related_name="messages"
    )
    email = models.EmailField(blank=True)
    topic = models.TextField(help_text="A webhook's topic, or an e-mail's subject.")
    body = models.TextField()
    state = models.CharField(max_length=16, choices=MessageState, default=MessageState.WAITING)
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True, help_text="Why the last attempt failed.")
    created_at = models.DateTimeField(auto_now_add=True)
    sequence = SequenceField(default=0, editable=False)
    due_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["sequence"]
        indexes = [models.Index(fields=["state", "due_at"])]

    def __str__(self) -> str:
        return f"{self.topic} to {self.recipient}"

    @property
    def recipient(self) -> str:
        return self.email or f"webhook {self.webhook_id}"
