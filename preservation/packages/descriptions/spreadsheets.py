"""Reads `metadata.csv`, as a spreadsheet saves it, and matches its rows to a deposit's files."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from preservation.packages.descriptions.description import Description, tidy
from preservation.packages.descriptions.terms import described, term_of
from preservation.packages.sources import BadFile
from preservation.units import some_of

_WHOLE = ("", "objects", "data", "data/objects")  # paths that mean the whole deposit
_DELIMITERS = ",;\t|"
_PATH_HEADINGS = {"filename", "file", "filepath", "path", "parts"}
_PREAMBLE = 50  # rows that may come before the headings
_END = "\0"  # follows the last line, and is swallowed only by a quotation that is left open

csv.field_size_limit(2**31 - 1)  # a cell may hold a whole transcript; the file's size is limited


@dataclass(frozen=True)
class Row:
    line: int
    path: str  # as written; empty if the row names no file
    description: Description


def is_table(text: str) -> bool:
    return _headings(text) is not None


def read(name: bytes, text: str) -> list[Row]:
    if (found := _headings(text)) is None:
        raise BadFile(name, "has no row of headings such as filename, dc.title and dc.creator")
    delimiter, start, headings = found
    terms = list(map(term_of, headings))
    column = next((n for n, heading in enumerate(headings) if _names_paths(heading)), None)
    rows = []
    try:
        for line, cells in _lines(text, delimiter):
            if line <= start or cells == headings or not "".join(cells).strip():
                continue
            if "".join(cells[len(headings) :]).strip():
                raise csv.Error(f"line {line}: it has more cells than there are headings")
            path = cells[column] if column is not None and column < len(cells) else ""
            statements = zip(terms, map(tidy, cells), strict=False)
            rows.append(Row(line, path, described(statements, "metadata.csv")))
    except csv.Error as error:
        raise BadFile(name, f"is not readable CSV: {error}") from error
    return [row for row in rows if row.description or row.path.strip()]


def _names_paths(heading: str) -> bool:
    return re.sub(r"[\W_]", "", heading).lower() in _PATH_HEADINGS


def _headings(text: str) -> tuple[str, int, list[str]] | None:
    """Return the delimiter, line and cells of the early row that names the most known columns."""
    best, most = None, 0
    for delimiter in _DELIMITERS:
        try:
            for line, cells in islice(_lines(text, delimiter), _PREAMBLE):
                known = {term_of(cell) or _names_paths(cell) for cell in cells} - {False}
                if len(known) > most:
                    best, most = (delimiter, line, cells), len(known)
        except csv.Error:
            continue  # the wrong delimiter, or a fault that `read` will report
    return best


def _lines(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = chain(io.StringIO(text, newline=None), [_END])
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if cells == [_END] and reader.line_num == line:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error("a quotation mark is never closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"line {line}: {error}") from error


def match_row(
    name: str, rows: Sequence[Row], paths: Iterable[str], source: str
) -> tuple[Description, list[str]]:
    """Choose the row for the whole deposit, else the first that matches a file, else the first."""
    keys = {_key(path) for path in paths}
    wholes = {*_WHOLE, _key(source)}
    whole = [row for row in rows if _key(row.path) in wholes]
    parts = [row for row in rows if _key(row.path) not in wholes]
    matched = [row for row in parts if _spellings(row, wholes) & keys]
    strays = [row for row in parts if not _spellings(row, wholes) & keys]

    warnings = []
    if strays:
        listed = some_of(strays, lambda row: f"line {row.line} ({tidy(row.path)})")
        warnings.append(f"Rows of {name} that match no file: {listed}.")
    # A row that merely leaves its file name blank does not outrank those that give one.
    ranked = [*(row for row in whole if row.path), *matched, *whole, *strays]
    described_rows = [row for row in ranked if row.description]
    chosen = min(described_rows, key=_has_only_a_summary, default=None)
    if chosen is None:
        return Description(), warnings
    if len(rows) > 1 and not (chosen.path and chosen in whole):
        warnings.append(f"{name} has no row for the whole deposit, so line {chosen.line} is used.")
    return chosen.description, warnings


def _has_only_a_summary(row: Row) -> bool:
    return list(row.description.filled_fields()) == ["summary"]


def _key(path: str) -> str:
    steps = tidy(path).casefold().replace("\\", "/").split("/")
    return "/".join(step for step in steps if step not in ("", "."))


def _spellings(row: Row, prefixes: Iterable[str]) -> set[str]:
    """Return the paths that a row may mean. Archivematica's always begin with `objects/`."""
    key = _key(row.path)
    return {key.removeprefix(f"{prefix}/") for prefix in prefixes} | {f"objects/{key}"}
