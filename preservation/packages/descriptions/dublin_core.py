"""Dublin Core, simple or qualified, bare or wrapped in a harvest record."""

from lxml import etree

from preservation.packages.descriptions.description import Description
from preservation.packages.descriptions.parsing import Element, text_of

ELEMENTS = "http://purl.org/dc/elements/1.1/"
_NAMESPACES = (ELEMENTS, "http://purl.org/dc/elements/1.0/", "http://purl.org/dc/terms/")


def read(root: Element) -> Description | None:
    elements = list(root.iter(*(f"{{{namespace}}}*" for namespace in _NAMESPACES)))
    if not elements:
        return None
    found = [(etree.QName(element).localname, text_of(element)) for element in elements]

    def values(*terms: str) -> tuple[str, ...]:
        return tuple(text for term in terms for name, text in found if name == term and text)

    return Description(
        title=next(iter(values("title", "alternative")), ""),
        creators=values("creator"),
        dates=values("date", "created", "issued"),
        identifiers=values("identifier"),
        subjects=values("subject"),
        rights=values("rights", "accessRights", "license"),
        standard="Dublin Core",
    )
