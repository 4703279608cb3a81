"""MARC 21 bibliographic records, as MARCXML."""

import re
from collections.abc import Iterator

from preservation.packages.descriptions.description import Description, distinct, first, paragraphs
from preservation.packages.descriptions.parsing import Element, below, children, name_of, text_of
from preservation.packages.descriptions.terms import is_creator

_SUBJECT_TAGS = (600, 610, 611, 630, 647, 648, 650, 651, 653, 654, 662, 688, 690, 691)
_FULL_STOP = re.compile(r"(?:(?<=\w{3})|(?<=[\])]))\.$")  # and not that of an initial, or of Jr.


def is_record(element: Element) -> bool:
    return name_of(element) == "record" and bool(children(element, "controlfield", "datafield"))


def read(record: Element) -> Description:
    added = filter(_names_creator, _fields(record, "700", "710", "711", "720"))
    names = [*_fields(record, "100", "110", "111"), *added]
    numbers = (_joined(field, "a") for field in _fields(record, "020", "022", "024"))
    return Description(
        title=first(_joined(f, "anp") or _joined(f, "k") for f in _fields(record, "245")),
        creators=distinct(_joined(field, "abcdnq") for field in names),
        dates=distinct(_dates(record))
        or distinct([_coded_year(record)])
        or distinct(_joined(field, "c") for field in _fields(record, "264")),
        identifiers=distinct([_control(record, "001"), *numbers]),
        subjects=distinct(map(_subject, _fields(record, *map(str, _SUBJECT_TAGS)))),
        rights=distinct(" ".join(_values(f, "afu")) for f in _fields(record, "506", "540")),
        summary=paragraphs(" ".join(_values(f, "ab")) for f in _fields(record, "520")),
        standard="MARCXML",
    )


def _fields(record: Element, *tags: str) -> list[Element]:
    return [field for field in below(record, "datafield") if field.get("tag") in tags]


def _control(record: Element, tag: str) -> str:
    return first(text_of(f) for f in below(record, "controlfield") if f.get("tag") == tag)


def _values(field: Element, codes: str) -> list[str]:
    return [text_of(part) for part in below(field, "subfield") if part.get("code") in set(codes)]


def _joined(field: Element, codes: str) -> str:
    """Join subfields, without trailing punctuation or marks for sorting."""
    text = re.sub("[\x98\x9c]", "", " ".join(_values(field, codes)))
    return _FULL_STOP.sub("", text.rstrip(" /:;=,"))


def _names_creator(field: Element) -> bool:
    names_another_work = bool(_values(field, "t"))
    roles = _values(field, "j4" if field.get("tag") == "711" else "e4")
    return not names_another_work and is_creator(roles)


def _dates(record: Element) -> Iterator[str]:
    yield from (_joined(field, "f") for field in _fields(record, "245"))
    for field in _fields(record, "260", "264"):
        if field.get("tag") == "260" or field.get("ind2") not in ("2", "3", "4"):
            yield _joined(field, "c")  # not distribution, manufacture or copyright


def _coded_year(record: Element) -> str:
    fixed = first(f.text or "" for f in below(record, "controlfield") if f.get("tag") == "008")
    return fixed[7:11] if fixed[7:11].isdigit() else ""


def _subject(field: Element) -> str:
    if field.get("tag") == "662":  # a place, from the country down
        return _FULL_STOP.sub("", "--".join(_values(field, "abcdfgh")))
    divisions = (_FULL_STOP.sub("", value) for value in _values(field, "vxyz"))
    return "--".join(distinct([_joined(field, "abcdqt"), *divisions]))
