"""Where bytes lie: a copy is in a container, whose pieces are in groups, which are strips.

A vertical group is a `ProtectionGroup` until its parity is on tape and has been read back.
"""

import uuid
from typing import Any

from django.db import models

from preservation.catalogue.models.sequences import SequenceField


class Container(models.Model):
    """A tar of whole packages of one family, as written to one target."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    family = models.ForeignKey("Family", models.PROTECT, related_name="containers")
    target = models.ForeignKey("Target", models.PROTECT, related_name="containers")
    layout = models.CharField(max_length=16)
    size = models.PositiveBigIntegerField()
    created_at = models.DateTimeField()
    sequence = SequenceField(default=0, editable=False)
    unwritten = models.JSONField(
        null=True, blank=True, help_text="The plan for the part that is not yet on tape."
    )
    erased = models.BooleanField(default=False, help_text="A cartridge under it has been erased.")
    former_groups: "models.ManyToManyField[Group, Any]" = models.ManyToManyField(
        "Group",
        blank=True,
        related_name="former_containers",
        help_text="Their parity covered it once, and so still tells of its bytes.",
    )

    class Meta:
        ordering = ["sequence", "created_at", "id"]

    def __str__(self) -> str:
        return str(self.id)


class Group(models.Model):
    """d data members and p parity members, whose i-th blocks form one stripe."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    data = models.PositiveSmallIntegerField()
    parity = models.PositiveSmallIntegerField()
    rotating = models.BooleanField()
    block_size = models.PositiveIntegerField()
    written_at = models.DateTimeField()
    sequence = SequenceField(default=0, editable=False)

    def __str__(self) -> str:
        return str(self.id)


class Strip(models.Model):
    """A run of blocks in one tape file: one member of a group, from `first_row` on."""

    group = models.ForeignKey(Group, models.CASCADE, related_name="strips")
    member = models.PositiveSmallIntegerField()
    cartridge = models.ForeignKey("Cartridge", models.PROTECT, related_name="strips")
    file = models.PositiveIntegerField()
    first_row = models.PositiveBigIntegerField(default=0)
    length = models.PositiveBigIntegerField()
    checksums = models.BinaryField(help_text="A big-endian CRC32C for each block.")
    region = models.ForeignKey(
        "Region",
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="strips",
        help_text="Where it waits for new parity.",
    )

    def __str__(self) -> str:
        return f"{self.cartridge} file {self.file}"


class Piece(models.Model):
    """A run of a container's bytes, dealt over `width` columns of a group."""

    container = models.ForeignKey(Container, models.CASCADE, related_name="pieces")
    group = models.ForeignKey(Group, models.CASCADE, related_name="pieces")
    offset = models.PositiveBigIntegerField()
    length = models.PositiveBigIntegerField()
    column = models.PositiveSmallIntegerField()
    width = models.PositiveSmallIntegerField()
    first_row = models.PositiveBigIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.container_id} at {self.offset}"


class CopyState(models.TextChoices):
    PLANNED = "planned", "Being written"
    AWAITING = "awaiting", "On tape, awaiting parity"
    WRITTEN = "written", "Not yet read back"
    SOUND = "sound"
    LEAVING = "leaving", "Sound, and due to move"
    SALVAGED = "salvaged", "Sound, but for files that were already lost"
    DAMAGED = "damaged"
    RETIRED = "retired"


GOOD = (CopyState.SOUND, CopyState.LEAVING)
IN_SERVICE = (*GOOD, CopyState.SALVAGED, CopyState.DAMAGED)


class Copy(models.Model):
    """One version of one package, in one container."""

    version = models.ForeignKey("Version", models.PROTECT, related_name="copies")
    container = models.ForeignKey(Container, models.CASCADE, related_name="copies")
    offset = models.PositiveBigIntegerField()
    state = models.CharField(max_length=16, choices=CopyState, default=CopyState.PLANNED)
    holes = models.JSONField(
        default=list, help_text="The [start, stop] in the bag of each lost file, written as zeros."
    )
    checked_at = models.DateTimeField(null=True, blank=True)
    state_before_absence = models.CharField(
        max_length=16,
        choices=CopyState,
        blank=True,
        db_default="",
        help_text="If it is damaged only because cartridges are missing: its state with them.",
    )
    gave_all_files = models.BooleanField(
        db_default=False, help_text="Its damage lies outside its files, as an audit has shown."
    )
    reduced_margin = models.SmallIntegerField(
        null=True,
        blank=True,
        help_text="Of a damaged copy: how many more cartridges it can lose. -1: it lost too many.",
    )

    class Meta:
        # With the version, since SQLite cannot tell a rare state from that of nearly every copy.
        indexes = [models.Index(fields=["state", "version"])]

    def __str__(self) -> str:
        return f"{self.version} in {self.container_id}"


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
