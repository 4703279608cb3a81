"""DataCite, in any version of its kernel."""

from preservation.packages.descriptions.description import Description, distinct, first
from preservation.packages.descriptions.parsing import (
    Element,
    attribute,
    below,
    name_of,
    namespace_of,
    text_of,
    texts,
)


def is_record(element: Element) -> bool:
    return name_of(element) == "resource" and (
        "datacite" in namespace_of(element) or bool(below(element, "titles", "creators"))
    )


def read(record: Element) -> Description:
    titles = sorted(below(record, "titles/title"), key=lambda title: bool(title.get("titleType")))
    dates = (d for d in below(record, "dates/date") if d.get("dateType") in ("Issued", "Created"))
    rights = below(record, "rightsList/rights", "rights")  # kernel 2 has no list
    return Description(
        title=first(map(text_of, titles)),
        creators=distinct(map(_name, below(record, "creators/creator"))),
        dates=distinct([*texts(record, "publicationYear"), *map(text_of, dates)]),
        identifiers=texts(record, "identifier", "alternateIdentifiers/alternateIdentifier"),
        subjects=texts(record, "subjects/subject"),
        rights=distinct(
            text_of(right) or attribute(right, "rightsURI") or attribute(right, "rightsIdentifier")
            for right in rights
        ),
        standard="DataCite",
    )


def _name(creator: Element) -> str:
    parts = texts(creator, "familyName", "givenName")
    return first(texts(creator, "creatorName")) or ", ".join(parts)
