"""Dublin Core, simple or qualified, as plain XML or as RDF."""

from collections.abc import Iterable, Iterator

from preservation.packages.descriptions.description import Description, tidy
from preservation.packages.descriptions.parsing import (
    Element,
    attribute,
    children,
    name_of,
    namespace_of,
    text_of,
    texts,
)
from preservation.packages.descriptions.terms import TERMS, Statement, described
from preservation.packages.markup import escaped

ELEMENTS = "http://purl.org/dc/elements/1.1/"

# In these, terms count even without their namespace.
_CONTAINERS = {"dc", "dublin_core", "dublincore", "simpledc", "qualifieddc", "metadata"}


def is_record(element: Element) -> bool:
    return bool(_terms(element)) or any(_in_attributes(element))


def read(record: Element) -> Description:
    return described(_statements(record), "Dublin Core")


def written(statements: Iterable[Statement]) -> bytes:
    """Return a simple Dublin Core record, in OAI-PMH's container."""
    container = "http://www.openarchives.org/OAI/2.0/oai_dc/"
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<oai_dc:dc xmlns:oai_dc="{container}" xmlns:dc="{ELEMENTS}">',
        *(f"  <dc:{term}>{escaped(value)}</dc:{term}>" for term, value in statements),
        "</oai_dc:dc>\n",
    ]
    return "\n".join(lines).encode()


def _terms(record: Element) -> list[Element]:
    terms = [child for child in children(record) if _is_term(child, record)]
    is_lone_term = record.getparent() is None and _is_dublin_core(namespace_of(record))
    return terms or ([record] if is_lone_term and not children(record) else [])


def _is_term(element: Element, parent: Element) -> bool:
    if _is_dublin_core(namespace_of(element)):
        return True
    return name_of(parent).lower() in _CONTAINERS and name_of(element).lower() in TERMS


def _is_dublin_core(namespace: str) -> bool:
    return namespace.partition("://")[2].startswith(("purl.org/dc/e", "purl.org/dc/t"))


def _in_attributes(record: Element) -> Iterator[Statement]:
    """Read the terms that RDF's short form gives as attributes."""
    for key, value in record.items() if name_of(record) == "Description" else ():
        namespace, _, term = str(key).rpartition("}")
        if _is_dublin_core(namespace):
            yield term.lower(), tidy(str(value))


def _statements(record: Element) -> Iterator[Statement]:
    yield from _in_attributes(record)
    for element in _terms(record):
        # RDF gives several values as a list, and a value that is a link as an attribute.
        values = texts(element, "*/li") or [text_of(element) or attribute(element, "resource")]
        yield from ((name_of(element).lower(), value) for value in values)
