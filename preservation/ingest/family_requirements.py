"""Works out what a family requires of a description, so that a form can say so beforehand."""

from dataclasses import dataclass
from functools import lru_cache

from preservation.catalogue.models import Family
from preservation.config.current import options
from preservation.errors import Rejected
from preservation.packages.descriptions import dublin_core
from preservation.packages.descriptions.description import Original
from preservation.packages.descriptions.reading import read
from preservation.packages.descriptions.schemas import Schema


@dataclass(frozen=True)
class Requirements:
    """A family's required fields, and the name of its XSD if it has one."""

    family: str
    fields: list[str]
    schema: str
    takes_typed: bool  # typed fields become a Dublin Core record, which few schemas allow


def requirements_of(family: Family) -> Requirements:
    files = tuple(Original(f.name.encode(), bytes(f.content), 0) for f in family.schema_files.all())
    schema = files[0].name.decode() if files else ""
    takes_typed = not files or _allows_dublin_core(files)
    return Requirements(family.name, family.required_fields, schema, takes_typed)


@lru_cache(maxsize=32)  # compiling a large schema takes longer than the rest of the page
def _allows_dublin_core(files: tuple[Original, ...]) -> bool:
    limits = options().limits
    sample = Original(b"sample.xml", dublin_core.written([("title", "Title")]), 0)
    try:
        return not Schema(files, limits).faults(read(sample, limits).elements)
    except Rejected:
        return False
