"""DSpace's spellings of qualified Dublin Core: `dublin_core.xml` and DIM."""

from preservation.packages.descriptions.description import Description
from preservation.packages.descriptions.parsing import (
    Element,
    attribute,
    children,
    name_of,
    text_of,
)
from preservation.packages.descriptions.terms import described, term_of


def is_record(element: Element) -> bool:
    return name_of(element) in ("dublin_core", "dim") and bool(_fields(element))


def read(record: Element) -> Description:
    statements = [
        (_term(field), text_of(field))
        for field in _fields(record)
        if (field.get("mdschema") or record.get("schema") or "dc") in ("dc", "dcterms")
    ]
    return described(statements, "DSpace Dublin Core")


def _fields(record: Element) -> list[Element]:
    return children(record, "dcvalue", "field")


def _term(field: Element) -> str:
    qualifier = attribute(field, "qualifier")
    return term_of(f"dc.{attribute(field, 'element')}.{'' if qualifier == 'none' else qualifier}")
