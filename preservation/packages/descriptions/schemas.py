"""Validates XML against uploaded XSD files. Nothing that they refer to is fetched."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote

from lxml import etree

from preservation.packages.descriptions.description import Original
from preservation.packages.descriptions.parsing import Element, children, name_of, parse
from preservation.packages.limits import Limits
from preservation.packages.sources import BadFile, shown

_ROOT = "{http://www.w3.org/2001/XMLSchema}schema"


class Schema:
    """A compiled XSD. The first file is the schema, and the rest are its imports and includes."""

    def __init__(self, files: Sequence[Original], limits: Limits) -> None:
        roots = [parse(file, limits) for file in files]
        for file, root in zip(files, roots, strict=True):
            if root.tag != _ROOT:
                raise BadFile(file.name, "is not an XML Schema (XSD)")
        for file, root in zip(files, roots, strict=True):
            for link in children(root, "import", "include", "redefine", "override"):
                _point_at_file(link, file, files, roots)
        contents = {_address(n): etree.tostring(root) for n, root in enumerate(roots)}
        parser = etree.XMLParser(resolve_entities=False, no_network=True)
        parser.resolvers.add(_FileResolver(contents))
        try:
            main = etree.fromstring(etree.tostring(roots[0]), parser, base_url=_address(0))
            self._schema = etree.XMLSchema(main)
        except etree.LxmlError as error:
            raise BadFile(files[0].name, f"is not a usable schema: {error}".rstrip(".")) from error

    def faults(self, elements: Sequence[Element]) -> list[str]:
        """Return the faults, or none if any element is valid: the record, or its wrapper."""
        by_element = []
        for element in elements:
            try:
                self._schema.assertValid(element)
            except (etree.DocumentInvalid, etree.XMLSchemaValidateError) as error:
                log: Any = error.error_log
                by_element.append([f"line {e.line}: {e.message}" for e in log] or [str(error)])
            else:
                return []
        return min(by_element, key=lambda faults: "No matching global declaration" in faults[0])


def _address(number: int) -> str:
    return f"schema:///{number}"


def _point_at_file(
    link: Element, holder: Original, files: Sequence[Original], roots: Sequence[Element]
) -> None:
    """Find the file by its name or, for an import, by its namespace."""
    location = link.get("schemaLocation", "")
    name = unquote(location).replace("\\", "/").rpartition("/")[2]
    fitting = [n for n, file in enumerate(files) if shown(file.name) == name]
    if name_of(link) == "import":
        namespace = link.get("namespace")
        alike = [n for n, root in enumerate(roots) if root.get("targetNamespace") == namespace]
        fitting = [n for n in fitting if n in alike] or alike
    if fitting:
        link.set("schemaLocation", _address(fitting[0]))
    elif "schemaLocation" in link.attrib:
        raise BadFile(holder.name, f"needs {location}. Nothing is fetched, so give that file too")


class _FileResolver(etree.Resolver):
    def __init__(self, contents: dict[str, bytes]) -> None:
        self._contents = contents

    def resolve(self, url: str, _: str, context: Any) -> Any:  # type: ignore[override]
        # Always an answer, or libxml2 would look for the file itself.
        content = self._contents.get(url, b"<absent/>")
        return self.resolve_string(content, context, base_url=url)
