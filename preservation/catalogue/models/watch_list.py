from django.db import models


class Risk(models.TextChoices):
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"


class WatchedFormat(models.Model):
    """This archive's own entry for a format, which overrides the starting watch list."""

    puid = models.CharField(max_length=32, unique=True)
    name = models.TextField(blank=True)
    risk = models.CharField(
        max_length=8, choices=Risk, blank=True, help_text="Blank if it was taken off the list."
    )
    advice = models.TextField(blank=True)

    def __str__(self) -> str:
        return self.puid
