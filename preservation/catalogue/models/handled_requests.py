"""The requests that must have no effect if they are sent again."""

from django.db import models
from django.utils import timezone


class HandledRequest(models.Model):
    """A form with its one-time token, or an API request with an `Idempotency-Key`."""

    key = models.CharField(max_length=64, primary_key=True)  # a digest of the user and the token
    content = models.CharField(max_length=64)  # a keyed digest, since a form can hold a password
    outcome = models.JSONField(null=True)  # null while it is being handled; it holds no secret
    received_at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return self.key
