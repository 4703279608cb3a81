import uuid

from django.db import models


class ResumableUpload(models.Model):
    """One file that arrives in pieces, by tus. The deposit that it becomes takes its id."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    owner = models.ForeignKey("User", models.CASCADE, related_name="uploads")
    family = models.ForeignKey("Family", models.CASCADE, related_name="+")
    name = models.TextField(help_text="What the depositor called it.")
    path = models.TextField(help_text="The encoded path of its bytes.")
    metadata = models.TextField(help_text="The Upload-Metadata header, as it was sent.")
    length = models.PositiveBigIntegerField()
    offset = models.PositiveBigIntegerField(default=0, help_text="How many bytes are synced.")
    writer = models.UUIDField(null=True, blank=True, help_text="The one request that may write.")
    held = models.BooleanField(default=False, help_text="It waits to be named in a deposit.")
    bundle = models.BooleanField(default=False, help_text="A tar that only carries the files.")
    modified = models.BigIntegerField(null=True, blank=True, help_text="The file's own time.")
    idempotency_key = models.CharField(max_length=255, blank=True)
    deposit = models.ForeignKey("Deposit", models.CASCADE, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField(db_index=True)

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    @property
    def complete(self) -> bool:
        return self.offset == self.length
