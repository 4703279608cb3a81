"""Refusing a description that is not what its family asks for."""

from collections.abc import Sequence

from preservation.catalogue.models import Family
from preservation.config.current import options
from preservation.errors import Rejected
from preservation.packages.descriptions.description import Description, Original
from preservation.packages.descriptions.reading import Reading
from preservation.packages.descriptions.schemas import Schema
from preservation.packages.sources import shown

_FAULTS_SHOWN = 5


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
