"""Matching the rows of a spreadsheet to the files of a deposit."""

from collections.abc import Iterable, Sequence

from preservation.packages.descriptions.description import Description, tidy
from preservation.packages.descriptions.spreadsheets import Row
from preservation.units import some_of

_WHOLE = ("", "objects", "data", "data/objects")


def match(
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
    chosen = next((row for row in ranked if row.description), None)
    if chosen is None:
        return Description(), warnings
    if len(rows) > 1 and not (chosen.path and chosen in whole):
        warnings.append(f"{name} has no row for the whole deposit, so line {chosen.line} is used.")
    return chosen.description, warnings


def _key(path: str) -> str:
    steps = tidy(path).casefold().replace("\\", "/").split("/")
    return "/".join(step for step in steps if step not in ("", "."))


def _spellings(row: Row, prefixes: Iterable[str]) -> set[str]:
    """Return the paths that a row may mean. Archivematica's always begin with `objects/`."""
    key = _key(row.path)
    return {key.removeprefix(f"{prefix}/") for prefix in prefixes} | {f"objects/{key}"}
