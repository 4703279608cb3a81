"""MODS. Only a record's own elements count: a `relatedItem` describes something else."""

from collections.abc import Iterator

from preservation.packages.descriptions.description import Description, distinct, first, paragraphs
from preservation.packages.descriptions.parsing import (
    Element,
    attribute,
    below,
    children,
    name_of,
    text_of,
    texts,
)
from preservation.packages.descriptions.terms import is_creator


def is_record(element: Element) -> bool:
    return name_of(element) == "mods"


def read(record: Element) -> Description:
    titles = sorted(
        below(record, "titleInfo"), key=lambda t: (t.get("usage") != "primary", bool(t.get("type")))
    )
    identifiers = (text_of(i) for i in below(record, "identifier") if i.get("invalid") != "yes")
    conditions = below(record, "accessCondition")
    return Description(
        title=first(map(_title, titles)),
        creators=distinct(_name(name) for name in below(record, "name") if _is_creator(name)),
        dates=distinct(_dates(record, "dateIssued", "dateCreated"))
        or distinct(_dates(record, "copyrightDate", "dateOther", "dateCaptured")),
        identifiers=distinct(identifiers) or texts(record, "recordInfo/recordIdentifier"),
        subjects=distinct(map(_subject, below(record, "subject"))),
        rights=distinct(text_of(c) or attribute(c, "href") for c in conditions),
        summary=paragraphs(texts(record, "abstract")),
        standard="MODS",
    )


def _title(info: Element) -> str:
    article = first(texts(info, "nonSort"))
    gap = "" if article.endswith(("'", "\u2019", "-")) else " "
    title = f"{article}{gap}{first(texts(info, 'title'))}".strip()
    return ". ".join(distinct([title, *texts(info, "partNumber", "partName")]))


def _is_creator(name: Element) -> bool:
    roles = distinct(text_of(r) or attribute(r, "valueURI") for r in below(name, "role/roleTerm"))
    return name.get("usage") == "primary" or is_creator(roles)


def _name(name: Element) -> str:
    def parts(kind: str | None) -> list[str]:
        return [text_of(part) for part in below(name, "namePart") if part.get("type") == kind]

    whole = (". " if name.get("type") == "corporate" else ", ").join(distinct(parts(None)))
    spelled = distinct([whole, " ".join(parts("family")), " ".join(parts("given"))])
    return ", ".join(spelled) or first(texts(name, "displayForm"))


def _dates(record: Element, *kinds: str) -> Iterator[str]:
    """Yield the dates of these kinds. A start and an end become one ISO 8601 range."""
    for origin in below(record, "originInfo"):
        for kind in kinds:
            dates: list[str] = []
            previous = None
            for date in below(origin, kind):
                if (previous, date.get("point")) == ("start", "end"):
                    dates[-1] = "/".join(distinct([dates[-1], text_of(date)]))
                else:
                    dates.append(text_of(date))
                previous = date.get("point")
            yield from dates


def _subject(subject: Element) -> str:
    def heading(part: Element) -> str:
        if name_of(part) == "name":
            return _name(part)
        if name_of(part) == "titleInfo":
            return _title(part)
        return "--".join(texts(part, "*")) or text_of(part)

    parts = (p for p in children(subject) if name_of(p) not in ("cartographics", "geographicCode"))
    return "--".join(distinct(map(heading, parts)))
