"""Folders on the server that deposits come from, and the items in watched ones."""

from django.db import models

from preservation.packages.paths import readable_path


class ServerFolder(models.Model):
    """A folder on the server that an admin has opened for deposits."""

    name = models.CharField(max_length=100, unique=True)
    path = models.TextField(unique=True, help_text="Encoded and absolute, with no link in it.")
    watched_into = models.ForeignKey(
        "Family",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="If set, what arrives is deposited in this family.",
    )
    looked_at = models.DateTimeField(null=True, blank=True)
    trouble = models.TextField(blank=True, help_text="Why the last look failed.")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def location(self) -> str:
        return readable_path(self.path)


class Arrival(models.Model):
    """An item at the top of a watched folder.

    It is known by its path, so a folder that is removed and added again deposits nothing twice.
    """

    folder = models.TextField(help_text="The path of its server folder.")
    name = models.TextField(help_text="Encoded.")
    stamp = models.CharField(max_length=64, help_text="Differs once anything in it is touched.")
    outline = models.CharField(max_length=64, help_text="Of names, sizes and dates alone.")
    still_since = models.DateTimeField()
    deposit = models.OneToOneField(
        "Deposit", models.SET_NULL, null=True, blank=True, related_name="+"
    )
    changed = models.BooleanField(default=False, help_text="It differs from what was accepted.")
    gone = models.BooleanField(default=False)

    class Meta:
        ordering = ["-still_since", "id"]
        constraints = [models.UniqueConstraint(fields=["folder", "name"], name="arrives_once")]

    def __str__(self) -> str:
        return readable_path(self.name)

    @property
    def state(self) -> str:
        return self.deposit.state if self.deposit else "waiting"

    @property
    def reason(self) -> str:
        if self.changed:
            return "It has changed since it was deposited. Rename it to deposit it again."
        return self.deposit.reason if self.deposit else "It has to hold a file, and stop changing."
