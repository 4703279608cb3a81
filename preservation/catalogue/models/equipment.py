"""What libraries and drives have reported: inventories, mounts and cleanings."""

from django.db import models
from django.utils import timezone


class Inventory(models.Model):
    """What a site's latest inventory found, besides the site's own cartridges."""

    site = models.OneToOneField("Site", models.CASCADE, related_name="inventory")
    taken_at = models.DateTimeField()
    slots = models.PositiveIntegerField()
    free_slots = models.PositiveIntegerField()
    unreadable = models.PositiveIntegerField(help_text="Cartridges with no legible barcode.")
    misplaced = models.JSONField(default=dict, help_text="Barcodes of other sites, and whose.")

    def __str__(self) -> str:
        return f"inventory of {self.site}"


class WrongBarcode(models.Model):
    """A cartridge whose barcode is not the one in the label on its tape."""

    UNKNOWN = "?"  # followed by its barcode, the name of a tape that has no label of this archive

    site = models.ForeignKey("Site", models.CASCADE, related_name="wrong_barcodes")
    label = models.CharField(max_length=32, help_text="What the catalogue calls the cartridge.")
    barcode = models.CharField(max_length=32, help_text="What the library calls it.")

    class Meta:
        ordering = ["label"]
        constraints = [
            models.UniqueConstraint(fields=["site", "label"], name="wrong_barcode_is_unique")
        ]

    def __str__(self) -> str:
        name = "a blank or foreign cartridge" if self.is_unknown else self.label
        return f"{name} has the barcode {self.barcode}"

    @property
    def is_unknown(self) -> bool:
        return self.label.startswith(self.UNKNOWN)


class Mount(models.Model):
    """One stay of a cartridge in a drive, with the drive's report of it."""

    drive = models.ForeignKey("Drive", models.SET_NULL, null=True, related_name="mounts")
    cartridge = models.ForeignKey("Cartridge", models.CASCADE, related_name="mount_reports")
    ended_at = models.DateTimeField(default=timezone.now, db_index=True)
    bytes_read = models.PositiveBigIntegerField(default=0)
    bytes_written = models.PositiveBigIntegerField(default=0)
    passes = models.FloatField(default=0, help_text="Lengths of the tape that went by the head.")
    motion_seconds = models.FloatField(default=0)
    underruns = models.PositiveBigIntegerField(default=0)
    soft_errors = models.PositiveBigIntegerField(default=0)
    retries = models.PositiveBigIntegerField(default=0)
    hard_errors = models.PositiveBigIntegerField(default=0)
    alerts = models.JSONField(default=list, help_text="TapeAlert flags, by number.")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.cartridge} in {self.drive}"


class Cleaner(models.Model):
    """A cleaning cartridge. Only a drive can tell when it is spent."""

    PREFIX = "CLN"

    site = models.ForeignKey("Site", models.CASCADE, related_name="cleaners")
    barcode = models.CharField(max_length=32)
    lot = models.CharField(max_length=100, blank=True, help_text="The maker's, if it is known.")
    uses = models.PositiveIntegerField(default=0)
    spent = models.BooleanField(default=False)
    missing = models.BooleanField(default=False)

    class Meta:
        ordering = ["barcode"]
        # Makers give many cleaning cartridges the same barcode, so two sites may share one.
        constraints = [
            models.UniqueConstraint(fields=["site", "barcode"], name="cleaner_is_unique")
        ]

    def __str__(self) -> str:
        return self.barcode

    @property
    def lot_name(self) -> str:
        """The name under which its lot is judged. One with no known lot is a lot of its own."""
        return self.lot or f"{self.site}/{self.barcode}"


class Cleaning(models.Model):
    """One run of a cleaning cartridge in a drive."""

    drive = models.ForeignKey("Drive", models.CASCADE, related_name="cleanings")
    cleaner = models.ForeignKey(Cleaner, models.PROTECT, related_name="cleanings")
    at = models.DateTimeField(default=timezone.now)
    former_lot = models.CharField(
        max_length=200, blank=True, help_text="Once another cartridge has the cleaner's barcode."
    )

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.drive} cleaned with {self.cleaner}"

    @property
    def lot_name(self) -> str:
        return self.former_lot or self.cleaner.lot_name
