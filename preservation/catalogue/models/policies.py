"""Sites, the policies that ask for copies at them, and the families that follow those policies."""

from dataclasses import fields
from typing import ClassVar

from django.db import models

from preservation.layouts.choices import Choice
from preservation.parity.scheme import Scheme


class Recopy(models.TextChoices):
    PROACTIVE = "proactive", "Proactive: on the warning"
    LAZY = "lazy", "Lazy: on the first hard error"


class Site(models.Model):
    """A place with one library. Reads try the site with the lowest rank first."""

    name = models.SlugField(max_length=40, unique=True)
    rank = models.PositiveSmallIntegerField(default=0)
    library = models.JSONField(help_text="How to reach the library: its kind, and its address.")
    generation = models.CharField(
        max_length=16, blank=True, help_text="The only one that it writes, since a migration."
    )
    offline_since = models.DateTimeField(null=True, blank=True)
    own_worker = models.BooleanField(
        default=False, help_text="Its library is on another host, which runs its jobs."
    )
    host_id = models.CharField(max_length=36, default="", help_text="Which host that is.")
    recopy = models.CharField(
        max_length=16,
        choices=Recopy,
        default=Recopy.PROACTIVE,
        help_text="When a cartridge that is going bad is emptied.",
    )
    adoption_problems = models.JSONField(
        default=list, help_text="What the last `adopt` of its cartridges could not take in."
    )

    class Meta:
        ordering = ["rank", "name"]

    def __str__(self) -> str:
        return self.name

    def copies_awaiting_parity(self) -> int:
        return self.targets.filter(containers__copies__state="awaiting").count()


class Target(models.Model):
    """One way to keep a copy: a site, a layout and a scheme. Never edited once made."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="targets")
    layout = models.CharField(max_length=16)
    data = models.PositiveSmallIntegerField()
    parity = models.PositiveSmallIntegerField()
    rotating = models.BooleanField(default=False)
    formation = models.CharField(
        max_length=16, blank=True, help_text="How regions of cartridges are put into groups."
    )
    slice_width = models.PositiveSmallIntegerField(
        default=0, help_text="How many of a set's data cartridges are filled side by side."
    )
    threshold = models.PositiveBigIntegerField(
        default=0, help_text="Packages of this many bytes or more are parallel, not vertical."
    )
    number = models.PositiveSmallIntegerField(
        default=1, help_text="Tells apart copies of one policy that are otherwise alike."
    )

    class Meta:
        ordering = ["site__rank", "id"]
        constraints = [
            models.UniqueConstraint(
                fields=[
                    *("site", "layout", "data", "parity", "rotating"),
                    *("formation", "slice_width", "threshold", "number"),
                ],
                name="target_is_unique",
            )
        ]

    def __str__(self) -> str:
        return f"{self.site}: {self.layout} {self.scheme}"

    @property
    def scheme(self) -> Scheme:
        return Scheme(self.data, self.parity)

    @property
    def choice(self) -> Choice:
        return Choice(**{setting.name: getattr(self, setting.name) for setting in fields(Choice)})


class Renamable(models.Model):
    """A row that people know by its name, and that stored records know by a key."""

    KIND: ClassVar[str]

    name = models.CharField(max_length=100, unique=True)
    fixed_key = models.CharField(
        max_length=100, blank=True, default="", help_text="Its key, if that is not its name."
    )

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name

    @property
    def key(self) -> str:
        """What index records, bags and jobs call it. It never changes."""
        return self.fixed_key or self.name

    @staticmethod
    def has_key(*keys: str) -> models.Q:
        return models.Q(fixed_key__in=keys) | models.Q(fixed_key="", name__in=keys)


class RemovedSetting(models.Model):
    """The key of a removed family or policy. Older index records must not bring that back."""

    kind = models.CharField(max_length=16)
    key = models.CharField(max_length=100)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "key"], name="removal_is_unique")]

    def __str__(self) -> str:
        return f"{self.kind} {self.key}"


class Policy(Renamable):
    """The copies that a family needs."""

    KIND = "policy"
    DEFAULT = "default"

    targets = models.ManyToManyField(Target, related_name="policies")
    chosen_as_default = models.BooleanField(default=False, help_text="New families get it.")

    class Meta:
        ordering = ["name"]

    @classmethod
    def for_new_families(cls) -> "Policy | None":
        """Return the chosen policy, or else the one that the archive began with."""
        usual = cls.objects.filter(models.Q(chosen_as_default=True) | cls.has_key(cls.DEFAULT))
        return usual.order_by("-chosen_as_default").first() or cls.objects.order_by("pk").first()


class Succession(models.Model):
    """A target that a migration replaces. Its copies count for the new one until they are moved."""

    policy = models.ForeignKey(Policy, models.CASCADE, related_name="successions")
    former = models.ForeignKey(Target, models.PROTECT, related_name="+")
    target = models.ForeignKey(Target, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["policy", "former"], name="succession_is_unique")
        ]

    def __str__(self) -> str:
        return f"{self.target} after {self.former}"


class Family(Renamable):
    """Packages that share cartridges, depositors and a policy."""

    KIND = "family"
    DEFAULT = "default"

    former_names = models.JSONField(
        default=list, blank=True, help_text="Deposits that give one of these still come here."
    )
    policy = models.ForeignKey(Policy, models.PROTECT, related_name="families")
    required_fields = models.JSONField(
        default=list, blank=True, help_text="The fields that a deposit's description must give."
    )
    retention_years = models.PositiveSmallIntegerField(
        default=0, help_text="How long each new package must be kept."
    )
    own_deposits_only = models.BooleanField(
        default=False, db_default=False, help_text="Depositors see only their own deposits."
    )

    class Meta:
        ordering = ["name"]

    @classmethod
    def with_key(cls, key: str) -> "Family":
        return cls.objects.get(cls.has_key(key))

    @property
    def open_to_depositors(self) -> str:
        """What a depositor sees of it, in words."""
        return "only their own deposits" if self.own_deposits_only else "everyone's deposits"


class SchemaFile(models.Model):
    """One of a family's XSD files. Descriptions must satisfy the first, which imports the rest."""

    family = models.ForeignKey(Family, models.CASCADE, related_name="schema_files")
    name = models.TextField()
    content = models.BinaryField()
    sha256 = models.CharField(max_length=64)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name
