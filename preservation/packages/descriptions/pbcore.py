"""PBCore, for sound and moving images."""

from preservation.packages.descriptions import parsing
from preservation.packages.descriptions.description import Description, distinct, first, paragraphs

_RECORDS = ("pbcoredescriptiondocument", "pbcoreinstantiationdocument")
_NOT_ITS_OWN_TITLE = ("series", "collection", "alternat", "subtitle", "number", "working")


def is_record(element: parsing.Element) -> bool:
    return parsing.name_of(element).lower() in _RECORDS


def read(record: parsing.Element) -> Description:
    titles = sorted(parsing.below(record, "pbcoreTitle"), key=_is_secondary)
    return Description(
        title=first(_value(title, "title") for title in titles),
        creators=parsing.texts(record, "pbcoreCreator/creator"),
        dates=parsing.texts(record, "pbcoreAssetDate", "instantiationDate")
        or parsing.texts(record, "*/instantiationDate", "*/dateCreated", "*/dateIssued"),
        identifiers=distinct(
            _value(i, "identifier") for i in parsing.below(record, "pbcoreIdentifier")
        )
        or parsing.texts(record, "instantiationIdentifier"),
        subjects=distinct(_value(s, "subject") for s in parsing.below(record, "pbcoreSubject")),
        rights=parsing.texts(record, "*/rightsSummary", "*/rightsLink"),
        summary=paragraphs(
            _value(d, "description") for d in parsing.below(record, "pbcoreDescription")
        ),
        standard="PBCore",
    )


def _value(element: parsing.Element, inner: str) -> str:
    """Return an element's text, which version 1 nests in an element of its own."""
    return first(map(parsing.text_of, parsing.below(element, inner) or [element]))


def _is_secondary(title: parsing.Element) -> bool:
    kind = parsing.attribute(title, "titleType") or first(parsing.texts(title, "titleType"))
    return any(word in kind.lower() for word in _NOT_ITS_OWN_TITLE)
