"""Finds and makes families, and sets their rules for the descriptions of deposits."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from django.db import transaction

from preservation.catalogue.models import Family, PackageState, Policy
from preservation.config.current import options
from preservation.errors import Rejected, WrongUsage
from preservation.packages.descriptions.description import FIELDS, Original, tidy
from preservation.packages.descriptions.reading import load_original
from preservation.packages.descriptions.schemas import Schema
from preservation.packages.sources import shown
from preservation.results import from_row

_LONGEST_NAME = 100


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


def find_family(name: str) -> Family:
    if family := Family.objects.filter(name__in=[name, tidy(name)]).first():
        return family
    raise Rejected(f"There is no family {name}. `strongroom family list` names them.")


def ensure_family(name: str) -> tuple[Family, bool]:
    """Return the family of this name, and whether it had to be made."""
    name = unicodedata.normalize("NFC", name).strip()
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable() or "/" in name:
        raise WrongUsage(
            f"{name!r} cannot name a family. "
            f"Use 1 to {_LONGEST_NAME} printable characters, without a slash."
        )
    policy = Policy.objects.get(name=Policy.DEFAULT)
    return Family.objects.get_or_create(name=name, defaults={"policy": policy})


@transaction.atomic
def add_family(name: str, required: Collection[str] = (), schema: Sequence[Path] = ()) -> Family:
    family, created = ensure_family(name)
    if not created:
        raise Rejected(f"There is already a family named {family}.")
    set_rules(family, required, schema)
    return family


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
    return [field for field in FIELDS if field in chosen]
