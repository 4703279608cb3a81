"""Cartridges whose strips were computed again, from the other members of their groups."""

from typing import Any

from django.db import models

from preservation.catalogue.models.placement import Container


class Rebuild(models.Model):
    """The move of a failed cartridge's strips to one replacement. A short one leaves some over."""

    failed = models.ForeignKey("Cartridge", models.CASCADE, related_name="rebuilds")
    replacement = models.ForeignKey(
        "Cartridge",
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="rebuilds_received",
        help_text="None once it has been erased.",
    )
    containers: "models.ManyToManyField[Container, Any]" = models.ManyToManyField(
        Container,
        related_name="rebuilds",
        help_text="The failed cartridge still has data or parity of these, until it is erased.",
    )
    written_at = models.DateTimeField(
        null=True, blank=True, help_text="When strips last moved. None if none has."
    )
    finished_at = models.DateTimeField(
        null=True, blank=True, help_text="When the packages in those strips had been read back."
    )

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.failed} was rebuilt on {self.replacement or 'a cartridge since erased'}"
