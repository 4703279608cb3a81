"""Finds and makes families, and sets their rules for the descriptions of deposits."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

from django.db import transaction
from django.db.models import QuerySet

from preservation.catalogue.models import Family, PackageState, Policy
from preservation.config.current import options
from preservation.errors import Rejected, WrongUsage
from preservation.names import alike, require_unlike, tidy_name
from preservation.packages.descriptions.description import FIELDS, Original, tidy
from preservation.packages.descriptions.reading import load_original
from preservation.packages.descriptions.schemas import Schema
from preservation.packages.sources import shown
from preservation.results import from_row
from preservation.storage.policy.identities import LONGEST_NAME, key_for_new


@dataclass(frozen=True)
class SchemaDigest:
    """One file of a family's XSD."""

    name: str
    sha256: str


@dataclass(frozen=True)
class FamilySummary:
    """A family's policy and rules, and how many packages it has."""

    name: str
    policy: str
    packages: int
    required_fields: list[str]
    retention_years: int
    schema: list[SchemaDigest]
    own_deposits_only: bool
    former_names: list[str] = field(default_factory=list, kw_only=True)


def family_meant(name: str, among: QuerySet[Family] | None = None) -> Family | None:
    """Return the family that has the name, or else has it in other capitals, or had it before."""
    rows, name = Family.objects.all() if among is None else among, tidy_name(name)
    if exact := Family.objects.filter(name=name).first():
        return rows.filter(pk=exact.pk).first()
    for found in (
        [family for family in rows if name in family.former_names],
        [family for family in rows if alike(name, [family.name])],
        [family for family in rows if alike(name, family.former_names)],
    ):
        if len(found) > 1:  # 1.0.0 allowed maps beside Maps
            choices = " or ".join(map(str, found))
            raise Rejected(f"{name} could be the family {choices}. Give its exact name.")
        if found:
            return found[0]
    return None


def present_name(name: str, among: QuerySet[Family] | None = None) -> str:
    """Return the name of the family that used to have this one. Any other is returned as it is."""
    rows = Family.objects.all() if among is None else among
    former = dict(rows.values_list("name", "former_names"))
    renamed = (present for present in former if name not in former and name in former[present])
    return next(renamed, name)


def naming_warnings(name: str, family: Family) -> list[str]:
    """Return a warning if `name` led to the family, but is not its name."""
    if tidy_name(name) in ("", family.name):
        return []
    if alike(tidy_name(name), [family.name]):
        return [f"The family {name} is spelt {family}."]
    return [f"The family {name} is now called {family}."]


def find_family(name: str) -> Family:
    if family := family_meant(name) or family_meant(tidy(name)):
        return family
    raise Rejected(f"There is no family {name}. `strongroom family list` names them.")


def family_called(name: str) -> Family:
    """Return the family that has exactly this name now, for a rename or a removal."""
    if (family := find_family(name)).name != tidy_name(name):
        raise Rejected(f"There is no family {name}. Did you mean {family}?")
    return family


def ensure_family(name: str) -> tuple[Family, bool]:
    """Return the family that the name means, and whether it had to be made."""
    name = _valid_name(name)
    if family := family_meant(name):  # every deposit comes here, and must not take the write lock
        return family, False
    with transaction.atomic():
        family = family_meant(name)
        return (family, False) if family else (add_family(name), True)


def require_not_removed(family: Family) -> None:
    """Call this in the transaction that gives a family a deposit. A removal waits for that."""
    if not Family.objects.filter(pk=family.pk).exists():
        raise Rejected(f"The family {family} has been removed. Deposit in another.")


@transaction.atomic
def add_family(name: str, required: Collection[str] = (), schema: Sequence[Path] = ()) -> Family:
    name = _claim_name(name, Family.objects.all())
    if not (policy := Policy.for_new_families()):
        raise Rejected("There is no policy yet. Add one with `strongroom policy add`.")
    family = Family.objects.create(name=name, fixed_key=key_for_new(Family, name), policy=policy)
    set_rules(family, required, schema)
    return family


@transaction.atomic
def rename_family(family: Family, name: str) -> None:
    """Rename a family. Its former name leads to it until another family is given that name."""
    family.refresh_from_db()
    if tidy_name(name) == family.name:
        return
    if family.name == Family.DEFAULT:
        raise Rejected(f"The family {family} keeps its name: deposits that name none go to it.")
    name = _claim_name(name, Family.objects.exclude(pk=family.pk))
    family.former_names = [each for each in (*family.former_names, family.name) if each != name]
    family.fixed_key, family.name = family.key, name
    family.save(update_fields=["name", "fixed_key", "former_names"])


def formerly_called(name: str) -> list[Family]:
    return [each for each in Family.objects.all() if alike(tidy_name(name), each.former_names)]


def takeover_warnings(name: str, taker: Family | None = None) -> list[str]:
    """Return a warning for each other family that will lose the deposits that give this name."""
    return [
        f"Deposits that name {former} went to the family {family}, and no longer do."
        for family in Family.objects.all()
        for former in alike(tidy_name(name), family.former_names)
        if family != taker
    ]


def _claim_name(name: str, others: QuerySet[Family]) -> str:
    """Check that none of the others has the name, and take it out of their former names."""
    name = _valid_name(name)
    require_unlike(name, [family.name for family in others], "family")
    for family in others:
        if taken := alike(name, family.former_names):
            family.former_names = [each for each in family.former_names if each not in taken]
            family.save(update_fields=["former_names"])
    return name


def _valid_name(name: str) -> str:
    name = tidy_name(name)
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable() or "/" in name:
        raise WrongUsage(
            f"{name!r} cannot name a family. "
            f"Use 1 to {LONGEST_NAME} printable characters, without a slash."
        )
    return name


@transaction.atomic
def set_rules(
    family: Family, required: Collection[str] | None = None, schema: Sequence[Path] | None = None
) -> None:
    """Set the rules for later deposits. None leaves a rule as it is. An empty one removes it."""
    if required is not None:
        family.required_fields = _fields(required)
        family.save(update_fields=["required_fields"])
    if schema is not None:
        set_schema(family, [load_original(path, options().limits) for path in schema])


@transaction.atomic
def set_schema(family: Family, files: Sequence[Original]) -> None:
    """Set the XSD, which `files` gives before the files that it imports. No files removes it."""
    if files:
        Schema(files, options().limits)  # refuses one that could not be used
    family.schema_files.all().delete()
    for file in files:
        family.schema_files.create(
            name=shown(file.name), content=file.content, sha256=sha256(file.content).hexdigest()
        )


def summarise_family(family: Family) -> FamilySummary:
    held = family.packages.exclude(state=PackageState.DELETED).count()
    schema = [SchemaDigest(*file) for file in family.schema_files.values_list("name", "sha256")]
    return from_row(FamilySummary, family, policy=family.policy.name, packages=held, schema=schema)


def _fields(names: Collection[str]) -> list[str]:
    spellings = {spelling: f for f in FIELDS for spelling in (f, f.removesuffix("s"))}
    if unknown := [name for name in names if name.lower() not in spellings]:
        raise WrongUsage(f"{unknown[0]!r} is not a field. Choose from {', '.join(FIELDS)}.")
    chosen = {spellings[name.lower()] for name in names}
    return [each for each in FIELDS if each in chosen]
