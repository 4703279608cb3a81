"""METS, which wraps records of other standards and says what each one describes."""

from dataclasses import replace

from preservation.packages.descriptions.description import Description, distinct
from preservation.packages.descriptions.parsing import Element, attribute, below, name_of
from preservation.packages.descriptions.records import records_in


def is_record(element: Element) -> bool:
    return name_of(element) == "mets"


def read(record: Element) -> Description:
    """Read the records for the whole, or else for the first part. LABEL and OBJID fill any gaps."""
    description = _chosen(record)[0]
    own = Description(
        title=attribute(record, "LABEL"), identifiers=distinct([attribute(record, "OBJID")])
    )
    standard = f"METS with {description.standard}" if description else "METS"
    return replace(description.completed_by(own), standard=standard)


def speaks_for_a_part(record: Element) -> bool:
    return _chosen(record)[1]


def _chosen(record: Element) -> tuple[Description, bool]:
    """Return the embedded description, and whether it describes only a part."""
    sections = _sections(record)
    maps = sorted(
        below(record, "structMap", "structSec/structMap"),
        key=lambda structure: attribute(structure, "TYPE").lower() != "logical",
    )
    tops = [key for m in maps for division in below(m, "div") for key in _links(division)]
    members = (each for holder in [*maps, record] for each in holder.iter("{*}div", "{*}file"))
    linked = distinct(key for member in members for key in _links(member))
    unlinked = sections.keys() - set(linked)
    whole = [key for key in tops if key in sections] or [k for k in sections if k in unlinked][:1]

    description = Description()
    for key in whole:
        description = description.completed_by(sections[key])
    parts = [sections[key] for key in linked if key in sections]
    if description or not parts or (attribute(record, "LABEL") and len(parts) > 1):
        return description, False
    return parts[0], True


def _sections(record: Element) -> dict[str, Description]:
    sections: dict[str, Description] = {}
    general = below(record, "mdSec//md")  # METS 2
    for section in below(record, "dmdSec") + [m for m in general if m.get("USE") == "DESCRIPTIVE"]:
        if attribute(section, "STATUS").lower().endswith(("superseded", "deleted")):
            continue
        for _, description in records_in(section):
            sections.setdefault(attribute(section, "ID"), description)
    return sections


def _links(element: Element) -> list[str]:
    return (element.get("DMDID") or element.get("MDID") or "").split()
