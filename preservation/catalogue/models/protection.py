"""Vertical groups, from their first strip until their parity is on tape and read back."""

import uuid

from django.db import models


class ProtectionGroup(models.Model):
    """Up to d regions of different cartridges, whose parity is accumulating in the spool."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    target = models.ForeignKey("Target", models.PROTECT, related_name="protection_groups")
    set = models.ForeignKey(
        "CartridgeSet",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="protection_groups",
        help_text="Whose cartridges take its parity. With none, the target's pool does.",
    )
    block_size = models.PositiveIntegerField()
    renewal = models.BooleanField(default=False, help_text="Its strips have older parity.")
    opened_at = models.DateTimeField(auto_now_add=True)
    covering = models.OneToOneField(
        "Group",
        models.CASCADE,
        null=True,
        blank=True,
        related_name="+",
        help_text="What it became when it was closed. That is yet to be read back.",
    )

    class Meta:
        ordering = ["opened_at", "id"]

    def __str__(self) -> str:
        return str(self.id)


class Region(models.Model):
    """One cartridge's strips in a protection group, in order of file, each on a fresh row."""

    group = models.ForeignKey(ProtectionGroup, models.CASCADE, related_name="regions")
    member = models.PositiveSmallIntegerField()
    cartridge = models.ForeignKey("Cartridge", models.PROTECT, related_name="regions")
    rows = models.PositiveBigIntegerField(default=0)
    is_open = models.BooleanField(default=True)

    class Meta:
        ordering = ["member"]
        constraints = [
            models.UniqueConstraint(fields=["group", "member"], name="one_region_a_member"),
            models.UniqueConstraint(fields=["group", "cartridge"], name="one_region_a_cartridge"),
        ]

    def __str__(self) -> str:
        return f"{self.cartridge} in {self.group}"
