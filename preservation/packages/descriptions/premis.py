"""PREMIS, which gives identifiers but no description."""

from preservation.packages.descriptions.description import Description
from preservation.packages.descriptions.parsing import Element, below, name_of, texts


def is_record(element: Element) -> bool:
    name = name_of(element)
    return name == "premis" or (name == "object" and bool(below(element, "objectIdentifier")))


def read(record: Element) -> Description:
    identifiers = texts(record, ".//objectIdentifier/objectIdentifierValue")
    return Description(identifiers=identifiers, standard="PREMIS")
