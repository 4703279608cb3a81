"""Reads EAD 2002 and EAD3: the collection's description, and not those of its components."""

from collections.abc import Iterator

from preservation.packages.descriptions.description import Description, distinct, first, tidy
from preservation.packages.descriptions.parsing import (
    Element,
    attribute,
    below,
    children,
    name_of,
    text_of,
    texts,
)

_NAMES = ("persname", "corpname", "famname", "name")
_TOPICS = ("subject", "geogname", "occupation", "function", "title")
_RESTRICTIONS = ("accessrestrict", "userestrict")


def is_record(element: Element) -> bool:
    return name_of(element) == "ead"


def read(record: Element) -> Description:
    titles = map(_title, below(record, "archdesc/did/unittitle"))
    dates = texts(record, "archdesc/did/unitdate", "archdesc/did/unittitle/unitdate")
    restrictions = (note for note in _notes(record) if name_of(note) in _RESTRICTIONS)
    return Description(
        title=first(titles)
        or first(map(_title, below(record, "*/filedesc/titlestmt/titleproper"))),
        creators=distinct(_creators(record)),
        dates=dates or distinct(_structured_dates(record)),
        identifiers=texts(record, "archdesc/did/unitid")
        or texts(record, "eadheader/eadid", "control/recordid"),
        subjects=distinct(_subjects(record)),
        rights=distinct(map(_prose, restrictions)),
        standard="EAD3" if below(record, "control") else "EAD 2002",
    )


def _title(title: Element) -> str:
    """Return the title, without a date that EAD 2002 allows within it."""
    pieces = [title.text or ""]
    for part in title:
        if isinstance(part.tag, str) and name_of(part) not in ("unitdate", "num"):
            pieces.append(" " if name_of(part) == "lb" else "".join(map(str, part.itertext())))
        pieces.append(part.tail or "")
    return tidy("".join(pieces)).rstrip(" ,")


def _creators(record: Element) -> Iterator[str]:
    for origin in below(record, "archdesc/did/origination"):
        if attribute(origin, "label").lower() != "source":  # a donor or a dealer
            yield from map(_heading, children(origin, *_NAMES) or [origin])


def _heading(element: Element) -> str:
    separator = {"persname": ", ", "corpname": " ", "famname": " "}.get(name_of(element), "--")
    return separator.join(texts(element, "part")) or text_of(element)


def _structured_dates(record: Element) -> Iterator[str]:
    def written(date: Element) -> str:
        return text_of(date) or attribute(date, "standarddate")

    for structure in below(record, "archdesc/did/unitdatestructured"):
        yield from map(written, below(structure, ".//datesingle"))
        for span in below(structure, ".//daterange"):
            yield "/".join(distinct(map(written, below(span, "fromdate", "todate"))))


def _prose(note: Element) -> str:
    """Return an element's paragraphs and list items, without its heading."""
    blocks = note.iter("{*}p", "{*}item")
    outermost = (b for b in blocks if next(b.iterancestors("{*}p", "{*}item"), None) is None)
    return " ".join(distinct(map(text_of, outermost)))


def _notes(record: Element) -> list[Element]:
    return below(record, "archdesc/*", "archdesc/descgrp/*")


def _subjects(record: Element) -> Iterator[str]:
    for note in _notes(record):
        if name_of(note) == "controlaccess":
            for group in note.iter("{*}controlaccess"):
                for holder in [group, *below(group, "list/item")]:
                    yield from map(_heading, children(holder, *_NAMES, *_TOPICS))
