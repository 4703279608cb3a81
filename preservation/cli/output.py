"""Prints a command's result: lines and tables for people, or one JSON object for scripts."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from datetime import datetime
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from preservation.cli.streams import Stream
from preservation.packages.paths import encode_path, readable_path
from preservation.results import Result, as_data

if TYPE_CHECKING:
    from rich.table import Table

    from preservation.jobs.run import Watcher

_MOST_FITTED = 1000  # rows. Rich takes a third of a millisecond for each.
_NEVER_WRAPPED = {"Id", "State", "Size", "Time"}


class Output:
    """A command's output. It fills `report` as it goes, so a failure still shows what was done."""

    def __init__(self, as_json: bool) -> None:
        self.report: dict[str, Any] = {}
        self._as_json = as_json
        self._finished = False
        self._out = Stream(stderr=False)
        self._err = Stream(stderr=True)

    def record(self, result: Result, key: str = "") -> Result:
        """Add a result to the report, under `key` or else field by field, and return it."""
        self.report |= {key: as_data(result)} if key else as_data(result)
        return result

    def say(self, line: str = "", style: str = "") -> None:
        if not self._as_json:
            self._out.write(_harmless(line), style)

    def warn(self, line: str) -> None:
        if not self._as_json:
            self._err.write(_harmless(line), "yellow")

    def facts(self, values: Mapping[str, object], width: int, indent: str = "") -> None:
        """Print each value that is not empty, after its heading in a column of that width."""
        for heading, value in values.items():
            if value:
                first, *others = str(value).split("\n")
                self.say(f"{indent}{heading:{width}}{first}")
                for line in others:
                    self.say(line and f"{indent}{'':{width}}{line}")

    def table(
        self, headings: Sequence[str], rows: Iterable[Sequence[object]], if_empty: str = ""
    ) -> None:
        """Print the rows or, if there are none, the sentence `if_empty`."""
        if self._as_json:
            return
        cells = [["" if cell is None else _harmless(str(cell)) for cell in row] for row in rows]
        if not cells:
            if if_empty:
                self.say(if_empty)
            return
        if self._out.is_terminal and len(cells) <= _MOST_FITTED:
            self._out.console.print(_fitted(headings, cells))
        else:
            self._out.write_lines(_aligned([headings, *cells]))

    @contextmanager
    def progress(self) -> Iterator["Watcher | None"]:
        """Yield a watcher that prints operator requests, and draws progress bars on a terminal."""
        from preservation.cli.progress import announcing, bars

        def say(line: str) -> None:  # even beside JSON, or the command would seem to hang
            self._err.write(_harmless(line), "yellow")

        draws_bars = self._err.is_terminal and not self._as_json
        with bars(self._err.console) if draws_bars else nullcontext() as watcher:
            yield announcing(say, watcher)

    def finish(self, error: str = "") -> None:
        """Print the report, the first time only, and any error."""
        if self._as_json and not self._finished:
            self._finished = True
            report = self.report | {"error": error} if error else self.report
            self._out.write_lines([json.dumps(report, indent=2, default=_as_text)])
        if error:
            self._err.write(_harmless(f"strongroom: {error}"), "red")


def day_of(moment: datetime | None, otherwise: str = "") -> str:
    return f"{moment:%Y-%m-%d}" if moment else otherwise


def _fitted(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> "Table":
    """Return a table that is wrapped to the terminal's width."""
    from rich.table import Column, Table
    from rich.text import Text

    columns = [Column(name, no_wrap=name in _NEVER_WRAPPED, overflow="fold") for name in headings]
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield rows in columns, however wide. A row takes one line, unless a cell has several."""
    from rich.cells import cell_len

    lines = [
        line for row in rows for line in zip_longest(*(c.split("\n") for c in row), fillvalue="")
    ]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        padded = (c + " " * (width - cell_len(c)) for c, width in zip(line, widths, strict=True))
        yield "  ".join(padded).rstrip()


def _harmless(words: str) -> str:
    """Return the text without stray bytes, or anything that a terminal would obey."""
    if words.isprintable():
        return words
    lines = (line.encode(errors="surrogateescape") for line in words.split("\n"))
    return "\n".join(readable_path(encode_path(line)) for line in lines)


def _as_text(value: object) -> str:
    return value.isoformat() if isinstance(value, datetime) else str(value)
