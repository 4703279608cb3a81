"""From the file that a depositor supplied, if any, to the description of a package."""

import os
import stat
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from lxml import etree

from preservation.packages.descriptions import dublin_core
from preservation.packages.descriptions.description import Description, Original
from preservation.packages.descriptions.parsing import Element, parse
from preservation.packages.disk import unreadable
from preservation.packages.sources import BadFile, shown
from preservation.units import MIB, format_size

LARGEST = 64 * MIB  # it is parsed in memory

# Each gives None for a document that is not of its standard. The first to answer is taken.
_READERS: list[Callable[[Element], Description | None]] = [dublin_core.read]


def load_original(path: Path) -> Original:
    """Read once, so that what is parsed is what is preserved."""
    name = os.fsencode(path.name)
    try:
        found = path.stat()
        if not stat.S_ISREG(found.st_mode):
            raise BadFile(name, "is not a file, so it cannot be the description")
        if found.st_size > LARGEST:
            raise BadFile(name, f"is larger than a description may be ({format_size(LARGEST)})")
        return Original(name, path.read_bytes(), found.st_mtime_ns // 10**9)
    except OSError as error:
        raise unreadable(os.fsencode(path), error) from error


def describe(original: Original | None, source_name: str) -> tuple[Description, list[str]]:
    """The description, and warnings about it. Without a title it is named after its source."""
    if original is None:
        return Description(title=source_name), []
    root, name = parse(original), shown(original.name)
    description = next(filter(None, (read(root) for read in _READERS)), None)
    if description is None:
        warning = f"{name} holds no Dublin Core. It is preserved, but nothing was taken from it."
        return Description(title=source_name), [warning]
    warnings = []
    if next(root.iter(etree.Entity), None) is not None:
        warnings.append(f"{name} uses entities of its own, which were left unexpanded.")
    if not description.title:
        warnings.append(f"{name} gives no title, so the package is named after its source.")
    return replace(description, title=description.title or source_name), warnings
