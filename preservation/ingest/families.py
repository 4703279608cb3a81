"""What a family asks of the descriptions of its deposits."""

from collections.abc import Collection, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

from django.db import transaction

from preservation.catalogue.models import Family
from preservation.config.current import options
from preservation.errors import Rejected, WrongUsage
from preservation.ingest.deposits import family_named
from preservation.packages.descriptions.description import FIELDS, Description, Original, tidy
from preservation.packages.descriptions.reading import Reading, load_original
from preservation.packages.descriptions.schemas import Schema
from preservation.packages.sources import shown

_FAULTS_SHOWN = 5


def find_family(name: str) -> Family:
    family = Family.objects.filter(name__in=[name, tidy(name)]).first()
    if family is None:
        raise Rejected(f"There is no family {name}. `strongroom family list` names them.")
    return family


@transaction.atomic
def add_family(name: str, required: Collection[str] = (), schema: Sequence[Path] = ()) -> Family:
    family, created = family_named(name)
    if not created:
        raise Rejected(f"The family {family.name} exists. Change it with `strongroom family set`.")
    set_rules(family, required, schema)
    return family


@transaction.atomic
def set_rules(
    family: Family, required: Collection[str] | None = None, schema: Sequence[Path] | None = None
) -> None:
    """None leaves a rule as it is, and an empty one lifts it. Only later deposits are bound."""
    if required is not None:
        family.required_fields = _fields(required)
        family.save(update_fields=["required_fields"])
    if schema is not None:
        set_schema(family, [load_original(path, options().limits) for path in schema])


@transaction.atomic
def set_schema(family: Family, files: Sequence[Original]) -> None:
    """The XSD, and then the files that it imports. An empty list lifts the rule."""
    if files:
        Schema(files, options().limits)  # refuses one that could not be used
    family.schema_files.all().delete()
    for file in files:
        family.schema_files.create(
            name=shown(file.name), content=file.content, sha256=sha256(file.content).hexdigest()
        )


def family_summary(family: Family) -> dict[str, Any]:
    return {
        "name": family.name,
        "policy": family.policy.name,
        "packages": family.packages.count(),
        "required_fields": family.required_fields,
        "retention_years": family.retention_years,
        "schema": list(family.schema_files.values("name", "sha256")),
    }


def require_fields(
    family: Family, description: Description, reading: Reading | None, notes: Sequence[str] = ()
) -> None:
    if missing := description.lacks(family.required_fields):
        lack = f"{reading.name} does not give" if reading else "no description in the deposit gives"
        refusal = f"The family {family.name} requires {', '.join(missing)}, which {lack}."
        raise Rejected(" ".join([refusal, *_causes(notes)]))


def require_valid(family: Family, reading: Reading | None, notes: Sequence[str] = ()) -> None:
    files = [Original(f.name.encode(), bytes(f.content), 0) for f in family.schema_files.all()]
    if not files:
        return
    rule = f"The family {family.name} requires XML that is valid against {shown(files[0].name)}"
    if reading is None or not reading.elements:
        lack = f"{reading.name} is not XML" if reading else "the deposit has no such description"
        raise Rejected(" ".join([f"{rule}, and {lack}.", *_causes(notes)]))
    if faults := Schema(files, options().limits).faults(reading.elements):
        raise Rejected(f"{rule}, and {reading.name} is not: {' '.join(faults[:_FAULTS_SHOWN])}")


def _causes(warnings: Sequence[str]) -> list[str]:
    """Why files were passed over, without the promise to preserve them."""
    return [warning.partition(" It is preserved")[0] for warning in warnings[:_FAULTS_SHOWN]]


def _fields(names: Collection[str]) -> list[str]:
    spellings = {spelling: f for f in FIELDS for spelling in (f, f.removesuffix("s"))}
    if unknown := [name for name in names if name.lower() not in spellings]:
        raise WrongUsage(f"{unknown[0]!r} is not a field. Choose from {', '.join(FIELDS)}.")
    chosen = {spellings[name.lower()] for name in names}
    return [field for field in FIELDS if field in chosen]
