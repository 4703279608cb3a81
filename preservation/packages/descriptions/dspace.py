"""DSpace's spellings of qualified Dublin Core: `dublin_core.xml` and DIM."""

from preservation.packages.descriptions import parsing
from preservation.packages.descriptions.description import Description
from preservation.packages.descriptions.terms import described, term_of


def is_record(element: parsing.Element) -> bool:
    return parsing.name_of(element) in ("dublin_core", "dim") and bool(_fields(element))


def read(record: parsing.Element) -> Description:
    statements = [
        (_term(field), parsing.text_of(field))
        for field in _fields(record)
        if (field.get("mdschema") or record.get("schema") or "dc") in ("dc", "dcterms")
    ]
    return described(statements, "DSpace Dublin Core")


def _fields(record: parsing.Element) -> list[parsing.Element]:
    return parsing.children(record, "dcvalue", "field")


def _term(field: parsing.Element) -> str:
    element = parsing.attribute(field, "element")
    qualifier = parsing.attribute(field, "qualifier")
    return term_of(f"dc.{element}.{'' if qualifier == 'none' else qualifier}")
