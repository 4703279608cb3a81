"""What a command tells: lines and tables to people, or one JSON object to scripts."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from io import TextIOWrapper
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from preservation.packages.paths import encode_path, readable_path

if TYPE_CHECKING:
    from preservation.jobs.run import Watcher

_UNLIMITED = 10_000  # columns: a pipe gets each row on one line
_NEVER_WRAPPED = {"Id", "State", "Size", "Time"}


class Output:
    """A command fills `report` as it goes, so that a failure still tells what was done."""

    def __init__(self, as_json: bool) -> None:
        self.report: dict[str, Any] = {}
        self._as_json = as_json
        self._finished = False
        self._out = _Console(stderr=False)
        self._err = _Console(stderr=True)

    def say(self, line: str = "", style: str = "") -> None:
        if not self._as_json:
            self._out.print(_plain(line, style), soft_wrap=True)

    def warn(self, line: str) -> None:
        if not self._as_json:
            self._err.print(_plain(line, "yellow"), soft_wrap=True)

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Print the rows, if there are any."""
        if self._as_json:
            return
        columns = [
            Column(name, no_wrap=name in _NEVER_WRAPPED, overflow="fold") for name in headings
        ]
        table = Table(*columns, box=None, pad_edge=False)
        for row in rows:
            table.add_row(*(_plain(str(cell)) for cell in row))
        if table.rows:
            self._out.print(table)

    @contextmanager
    def progress(self) -> Iterator["Watcher | None"]:
        """A watcher that tells of requests, and draws bars where a person is looking."""
        from preservation.cli.progress import announcing, bars

        def say(line: str) -> None:  # even beside JSON, or the command would seem to hang
            self._err.print(_plain(line, "yellow"), soft_wrap=True)

        if self._as_json or not self._err.is_terminal:
            yield announcing(say, None)
            return
        with bars(self._err) as watcher:
            yield announcing(say, watcher)

    def finish(self, error: str = "") -> None:
        """Print the report, the first time only, and any error."""
        if self._as_json and not self._finished:
            self._finished = True
            report = self.report | {"error": error} if error else self.report
            try:
                print(json.dumps(report, indent=2, default=_as_text), flush=True)
            except BrokenPipeError:
                self._out.on_broken_pipe()
        if error:
            self._err.print(_plain(f"strongroom: {error}", "red"), soft_wrap=True)


class _Console(Console):
    def __init__(self, stderr: bool) -> None:
        super().__init__(stderr=stderr, markup=False, emoji=False, highlight=False)
        if isinstance(self.file, TextIOWrapper):
            self.file.reconfigure(errors="backslashreplace")
        if not self.is_terminal:
            self.width = _UNLIMITED

    def on_broken_pipe(self) -> None:
        """The reader has gone. The work goes on, and the exit status still tells of it."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())
        self.quiet = True


def _plain(words: str, style: str = "") -> Text:
    """Text that holds no markup, no stray bytes and nothing that a terminal would obey."""
    lines = (line.encode(errors="surrogateescape") for line in words.split("\n"))
    return Text("\n".join(readable_path(encode_path(line)) for line in lines), style)


def _as_text(value: object) -> str:
    return value.isoformat() if isinstance(value, datetime) else str(value)
