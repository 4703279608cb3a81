"""Parsing XML that came from outside."""

import re
from typing import TypeAlias

from lxml import etree

from preservation.packages.descriptions.description import Original
from preservation.packages.sources import BadFile

Element: TypeAlias = etree._Element

_LAYOUT = re.compile(r"[ \t\r\n]+")


def parse(original: Original) -> Element:
    """Expands no entity, and reads nothing but `original`."""
    parser = etree.XMLParser(resolve_entities=False, load_dtd=False, no_network=True)
    try:
        return etree.fromstring(original.content, parser)
    except etree.XMLSyntaxError as error:
        cause = " ".join(error.msg.rsplit(", line ", 1)[0].split()).rstrip(".")
        raise BadFile(
            original.name, f"is not well-formed XML: line {error.lineno or 1}: {cause}"
        ) from error


def text_of(element: Element) -> str:
    """All the text within, without the line breaks and indents of its layout."""
    return _LAYOUT.sub(" ", "".join(map(str, element.itertext()))).strip()
