"""Walking through XML from outside that may be too large to hold."""

from collections.abc import Iterator
from typing import Any

from lxml import etree

from preservation.packages.descriptions.decoding import decode_stream
from preservation.packages.descriptions.parsing import SELF_CONTAINED, Element, malformed
from preservation.packages.limits import Limits


def elements(name: bytes, chunks: Iterator[bytes], limits: Limits) -> Iterator[Element]:
    """Yield each element of a large document as it opens, with attributes and ancestors only."""
    parser: Any = etree.XMLPullParser(
        ("start", "end"), resolve_entities=False, remove_comments=True, **SELF_CONTAINED
    )
    root, depth = None, 0
    try:
        for text in decode_stream(name, chunks):
            parser.feed(text.encode())
            # lxml raises nothing for an undefined entity, though the parser stops at it.
            for fault in parser.feed_error_log.filter_from_fatals():
                raise malformed(name, fault.line, fault.message)
            for event, element in parser.read_events():
                depth += 1 if event == "start" else -1
                limits.check_xml_depth(name, depth)
                if event == "start":
                    root = element if root is None else root
                    yield element
            _drop_finished(root)
        parser.close()
    except etree.XMLSyntaxError as error:
        raise malformed(name, error.lineno, error.msg) from error


def _drop_finished(element: Element | None) -> None:
    """Free the elements that have ended. Only a last child can still be open."""
    while element is not None and isinstance(element.tag, str) and len(element):
        del element[:-1]
        element = element[-1]
