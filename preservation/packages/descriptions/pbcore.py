"""PBCore, for sound and moving images."""

from preservation.packages.descriptions.description import Description, distinct, first
from preservation.packages.descriptions.parsing import (
    Element,
    attribute,
    below,
    name_of,
    text_of,
    texts,
)

_RECORDS = ("pbcoredescriptiondocument", "pbcoreinstantiationdocument")
_NOT_ITS_OWN_TITLE = ("series", "collection", "alternat", "subtitle", "number", "working")


def is_record(element: Element) -> bool:
    return name_of(element).lower() in _RECORDS


def read(record: Element) -> Description:
    titles = sorted(below(record, "pbcoreTitle"), key=_is_secondary)
    return Description(
        title=first(_value(title, "title") for title in titles),
        creators=texts(record, "pbcoreCreator/creator"),
        dates=texts(record, "pbcoreAssetDate", "instantiationDate")
        or texts(record, "*/instantiationDate", "*/dateCreated", "*/dateIssued"),
        identifiers=distinct(_value(i, "identifier") for i in below(record, "pbcoreIdentifier"))
        or texts(record, "instantiationIdentifier"),
        subjects=distinct(_value(s, "subject") for s in below(record, "pbcoreSubject")),
        rights=texts(record, "*/rightsSummary", "*/rightsLink"),
        standard="PBCore",
    )


def _value(element: Element, inner: str) -> str:
    """Return an element's text, which version 1 nests in an element of its own."""
    return first(map(text_of, below(element, inner) or [element]))


def _is_secondary(title: Element) -> bool:
    kind = attribute(title, "titleType") or first(texts(title, "titleType"))
    return any(word in kind.lower() for word in _NOT_ITS_OWN_TITLE)
