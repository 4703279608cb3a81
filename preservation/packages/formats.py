"""Identifies the PRONOM format of each deposited file."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from preservation.packages import siegfried
from preservation.packages.entries import Entry, Kind
from preservation.packages.received import Received
from preservation.packages.stand_ins import END, write_stand_in
from preservation.units import MIB

_BATCH_FILES = 500
_BATCH_BYTES = 16 * MIB
_GIVE_UP_AFTER = 4  # failures in a row
_EXTENSION = re.compile(r"\.[!-\-0-~]{1,32}\Z")  # printable ASCII, without dots or slashes


@dataclass
class Identification:
    tool: str = ""
    signatures: str = ""
    identified: dict[int, Entry] = field(default_factory=dict)  # by offset, with their formats
    by_extension: int = 0  # of those identified
    abridged: int = 0
    failed: list[Entry] = field(default_factory=list)  # unlike unknown files, never examined
    cause: str = ""  # of the latest failure


def identify(received: Received, scratch: Path, advance: Callable[[int], None]) -> Identification:
    found, failures = Identification(), 0
    for batch in _batches(received.payload):
        attempts = [batch]
        for files in attempts:
            if failures < _GIVE_UP_AFTER and _examine(received, files, scratch, found):
                failures = 0
            elif files is batch:
                failures += 1
                attempts += [[file] for file in batch]  # one file must not fail its neighbours
                continue
            else:
                failures += 1
                found.failed += files
            advance(sum(file.size for file in files))
    return found


def _batches(payload: Sequence[Entry]) -> Iterator[list[Entry]]:
    batch: list[Entry] = []
    size = 0
    for entry in payload:
        if entry.kind is Kind.FILE:
            batch.append(entry)
            size += min(entry.size, 2 * END)
            if len(batch) == _BATCH_FILES or size >= _BATCH_BYTES or entry.size > 2 * END:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def _examine(received: Received, files: list[Entry], scratch: Path, found: Identification) -> bool:
    named = {_plain_name(number, file): file for number, file in enumerate(files)}
    abridged = 0
    try:
        with TemporaryDirectory(dir=scratch) as folder:
            for name, file in named.items():
                with received.open(file) as content:
                    abridged += not write_stand_in(content, file.size, Path(folder, name))
            report = siegfried.helper.ask(Path(folder), list(named))
    except (siegfried.NoAnswer, OSError) as error:
        found.cause = getattr(error, "strerror", None) or str(error)
        return False
    found.tool = f"Siegfried {report['siegfried']}"
    found.signatures = report["identifiers"][0]["details"]
    found.abridged += abridged
    for result in report["files"]:
        _note(found, named[result["filename"]], result)
    return True


def _plain_name(number: int, file: Entry) -> str:
    """Return a safe name with the same extension, the only part that bears on the format."""
    extension = _EXTENSION.search(file.path)
    return f"{number}{extension[0] if extension else ''}"


def _note(found: Identification, file: Entry, result: dict[str, Any]) -> None:
    if match := next((m for m in result["matches"] or () if m["id"] != "UNKNOWN"), None):
        puid, name, version = (sys.intern(match[key]) for key in ("id", "format", "version"))
        found.identified[file.offset] = replace(
            file, puid=puid, format_name=name, format_version=version
        )
        found.by_extension += "extension only" in match["warning"]
    elif result["errors"] and file.size:
        found.failed.append(file)
        found.cause = result["errors"]
