"""Choosing the kind of source for a deposit's path."""

from pathlib import Path

from preservation.packages.disk import DiskSource
from preservation.packages.limits import Limits
from preservation.packages.sources import Source


def open_source(path: Path, limits: Limits, scratch: Path, *, keep_packed: bool = False) -> Source:
    """The caller closes the source."""
    return DiskSource(path, limits)
