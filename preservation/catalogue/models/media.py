"""Drives, cartridges and their sets, and the labels and index records on them."""

import uuid

from django.db import models

from preservation.catalogue.models.policies import Family
from preservation.catalogue.models.sequences import SequenceField
from preservation.tape.label import FORMAT_VERSION


class Drive(models.Model):
    """A tape drive, known by its serial number."""

    site = models.ForeignKey("Site", models.CASCADE, related_name="drives")
    serial = models.CharField(max_length=64)
    generation = models.CharField(max_length=16, blank=True, help_text="If the drive tells it.")
    compresses = models.BooleanField(null=True, help_text="At its latest mount, if it tells.")
    encryption = models.CharField(
        max_length=16,
        blank=True,
        db_default="",
        default="",
        help_text="At its latest mount, if it tells: `off`, "
        "`library` if the library holds the key, or `on`.",
    )
    in_service = models.BooleanField(default=True)
    note = models.TextField(blank=True, help_text="Why it is out of service.")
    failed_on = models.CharField(
        max_length=32, blank=True, help_text="The barcode, if one failed read took it out."
    )
    returned_at = models.DateTimeField(
        null=True, blank=True, help_text="When a person put it back, until it has proved good."
    )

    class Meta:
        ordering = ["site", "serial"]
        constraints = [models.UniqueConstraint(fields=["site", "serial"], name="drive_is_unique")]

    def __str__(self) -> str:
        return self.serial

    @property
    def full_name(self) -> str:
        """The name under which it is judged. It has the site, as two sites may share a serial."""
        return f"{self.site}/{self.serial}"


class CartridgeSet(models.Model):
    """The d+p cartridges that protect each other, and fill up together.

    When one fails, a blank takes over its position, so a set can come to have more than d+p.
    A vertical set may have data cartridges of several families, and then has no family itself.
    """

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    family = models.ForeignKey("Family", models.PROTECT, null=True, blank=True, related_name="sets")
    target = models.ForeignKey("Target", models.PROTECT, related_name="sets")
    layout = models.CharField(max_length=16, help_text="The one really used, so never auto.")
    formation = models.CharField(
        max_length=16, blank=True, help_text="Of a vertical set: the one really used."
    )
    is_open = models.BooleanField(default=True)
    repacking = models.BooleanField(default=False, help_text="It is being emptied, to be retired.")
    created_at = models.DateTimeField(auto_now_add=True)
    sequence = SequenceField(default=0, editable=False)
    audited_at = models.DateTimeField(
        null=True, blank=True, help_text="Everything on it has been read since this time."
    )

    class Meta:
        ordering = ["sequence", "created_at"]

    def __str__(self) -> str:
        return str(self.id)[:8]

    @property
    def is_written_across(self) -> bool:
        """Whether its cartridges are written together. If not, each is filled and retired alone."""
        return not self.formation

    def families(self) -> list[Family]:
        if self.family:
            return [self.family]
        return list(Family.objects.filter(cartridges__set=self).distinct())


class CartridgeState(models.TextChoices):
    BLANK = "blank"
    OPEN = "open", "Being filled"
    CLOSED = "closed", "Read only"
    RETIRED = "retired"
    RELEASED = "released", "Given up for good"
    ERASING = "erasing", "Partly erased"
    WRITTEN_OFF = "written off", "Destroyed with its site"
    FOREIGN = "foreign", "Holds someone else's data"
    AHEAD = "ahead", "Holds data that the database does not know"


class Cartridge(models.Model):
    """One tape. `files` and `used` say only what a drive has synced."""

    site = models.ForeignKey("Site", models.PROTECT, related_name="cartridges")
    barcode = models.CharField(max_length=32, unique=True)
    state = models.CharField(max_length=16, choices=CartridgeState, default=CartridgeState.BLANK)
    batch = models.ForeignKey(
        "Batch", models.SET_NULL, null=True, blank=True, related_name="cartridges"
    )
    missing = models.BooleanField(default=False)
    shelf = models.CharField(
        max_length=200, blank=True, help_text="Where it is kept, if it is out of the library."
    )
    suspect = models.BooleanField(default=False, help_text="Damage was found on it.")
    read_again_at = models.DateTimeField(
        null=True, blank=True, help_text="When it was last read whole, to test a hard error."
    )
    capacity = models.PositiveBigIntegerField(help_text="Nominal: the true end comes unannounced.")
    generation = models.CharField(
        max_length=16,
        blank=True,
        db_default="",
        default="",
        help_text="As a drive told it, if the barcode names none.",
    )
    out_of_reach = models.BooleanField(
        db_default=False, default=False, help_text="Its magazine was removed or locked when seen."
    )
    drive_encrypted = models.BooleanField(
        db_default=False, default=False, help_text="It needs a key that Strongroom does not have."
    )
    needs_overwriting = models.BooleanField(
        db_default=False, default=False, help_text="Its long erase was begun or refused, not done."
    )
    format = models.PositiveSmallIntegerField(
        db_default=FORMAT_VERSION,
        default=FORMAT_VERSION,
        help_text="What its label says, or will say.",
    )
    used = models.PositiveBigIntegerField(default=0)
    files = models.PositiveIntegerField(default=0)
    set = models.ForeignKey(
        CartridgeSet, models.PROTECT, null=True, blank=True, related_name="cartridges"
    )
    position = models.PositiveSmallIntegerField(null=True, blank=True)
    family = models.ForeignKey(
        "Family",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="cartridges",
        help_text="Of a data cartridge in a vertical set.",
    )
    filled = models.BooleanField(default=False, help_text="It met its end, in a vertical set.")
    leaving = models.CharField(
        max_length=16,
        choices=CartridgeState,
        blank=True,
        help_text="It is being emptied by itself, and will then have this state.",
    )
    unfinished_writes = models.JSONField(
        default=list, help_text="Writes that were begun, and may have left data past `files`."
    )
    has_returned = models.BooleanField(
        db_default=False,
        help_text="It was missing, and nothing but its barcode has been seen since.",
    )
    unread_indexes = models.JSONField(
        default=list, help_text="Tape files that a recovery could not read, and may hold news."
    )
    mounts = models.PositiveIntegerField(default=0)
    syncs = models.PositiveIntegerField(default=0)
    writes = models.PositiveIntegerField(
        db_default=0, default=0, help_text="Since it was blank. Each ended with a sync."
    )

    class Meta:
        ordering = ["barcode"]

    def __str__(self) -> str:
        return self.barcode

    @property
    def owner(self) -> Family | None:
        return self.family or (self.set.family if self.set else None)

    @property
    def holds_parity(self) -> bool:
        """Whether it holds only parity, in a set whose parity is written later."""
        if self.set is None or not self.set.formation:
            return False
        return (self.position or 0) >= self.set.target.data


class Record(models.Model):
    """A tape file that describes its cartridge: the label (file 0), or an index record."""

    cartridge = models.ForeignKey(Cartridge, models.CASCADE, related_name="records")
    file = models.PositiveIntegerField()
    checksum = models.CharField(max_length=64)
    index_id = models.UUIDField(
        null=True, blank=True, db_index=True, help_text="The same on every member of a set."
    )
    group = models.ForeignKey(
        "Group", models.SET_NULL, null=True, blank=True, related_name="records"
    )
    superseded = models.BooleanField(
        default=False, help_text="It is damaged, and what it said has been written again."
    )
    checked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["cartridge", "file"], name="record_is_unique")
        ]

    def __str__(self) -> str:
        return f"{self.cartridge} file {self.file}"


class Mention(models.Model):
    """The index record that last carried a package's history to a site."""

    package = models.ForeignKey("Package", models.CASCADE, related_name="mentions", db_index=False)
    site = models.ForeignKey("Site", models.CASCADE, related_name="+")
    index_id = models.UUIDField(db_index=True)
    event_count = models.PositiveIntegerField()  # 0 if a write was only begun
    is_whole = models.BooleanField(
        db_default=True, default=True, help_text="If not, it continues earlier records."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["package", "site"], name="mention_is_unique")
        ]

    def __str__(self) -> str:
        return f"{self.package_id} at {self.site}"


JournalPosition = Mention  # what our code calls it. The model keeps its name, which is stored.


class HistoryChain(models.Model):
    """How much of a package's history is on each of some open cartridges that are written together.

    Each number is that of the last event or version. Deleting a row is safe: it only has the next
    record carry the whole history.
    """

    package = models.ForeignKey("Package", models.CASCADE, related_name="+", db_index=False)
    cartridges = models.CharField(max_length=32, help_text="A digest that names them all.")
    first_member = models.ForeignKey(Cartridge, models.CASCADE, related_name="+")
    event = models.PositiveIntegerField(default=0)
    version = models.PositiveIntegerField(default=0)
    repeated_event = models.PositiveIntegerField(default=0, help_text="In two writes or more.")
    repeated_version = models.PositiveIntegerField(default=0, help_text="In two writes or more.")
    whole_event = models.PositiveIntegerField(default=0, help_text="In the last whole history.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["package", "cartridges"], name="chain_is_unique")
        ]

    def __str__(self) -> str:
        return f"{self.package_id} on {self.first_member}"


class SettingMention(models.Model):
    """The index record that last carried one setting, such as a policy, to a site."""

    site = models.ForeignKey("Site", models.CASCADE, related_name="+", db_index=False)
    kind = models.CharField(max_length=16)
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, help_text="The SHA-256 of the value that it carried.")
    sequence = models.BigIntegerField(help_text="That of its write.")
    index_id = models.UUIDField(
        null=True, blank=True, help_text="None if the setting must be written again."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["site", "kind", "name"], name="setting_mention_is_unique"
            )
        ]

    def __str__(self) -> str:
        return f"{self.kind} {self.name} at {self.site}"
