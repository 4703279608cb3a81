"""The archive's identity, and the corrections that were made to its catalogue."""

import uuid

from django.db import models


class Archive(models.Model):
    """The one row that names this archive. Its id is on the label of every cartridge."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    created_at = models.DateTimeField(auto_now_add=True)
    writes = models.BigIntegerField(default=0, help_text="Rises with each write to tape.")

    def __str__(self) -> str:
        return str(self.id)


class CatalogueCorrection(models.Model):
    """Something that the catalogue had wrong, and that was put right from the stored copies."""

    detail = models.TextField()
    made_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.detail
