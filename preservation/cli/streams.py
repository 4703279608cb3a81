"""Standard output and standard error. Rich is slow to load, so only a terminal gets it."""

import os
import sys
from collections.abc import Iterable
from functools import cached_property
from io import TextIOWrapper
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.console import Console

_FORCING = ("FORCE_COLOR", "TTY_COMPATIBLE")  # by which Rich may take a pipe for a terminal


class Stream:
    """One of the two. If its reader goes away, the work goes on and the exit status reports it."""

    def __init__(self, *, stderr: bool) -> None:
        self._stderr = stderr
        if isinstance(self._file, TextIOWrapper):
            self._file.reconfigure(errors="backslashreplace")

    @property
    def is_terminal(self) -> bool:
        may_be = any(name in os.environ for name in _FORCING) or (
            self._file is not None and self._file.isatty()
        )
        return may_be and self.console.is_terminal

    @cached_property
    def console(self) -> "Console":
        from rich.console import Console

        console = Console(stderr=self._stderr, markup=False, emoji=False, highlight=False)
        console.on_broken_pipe = self._discard_output  # type: ignore[method-assign]
        return console

    def write(self, line: str, style: str = "") -> None:
        if self.is_terminal:
            from rich.text import Text

            self.console.print(Text(line, style), soft_wrap=True)
        else:
            self.write_lines([line])

    def write_lines(self, lines: Iterable[str]) -> None:
        """Write the lines as they are."""
        if file := self._file:
            try:
                file.writelines(f"{line}\n" for line in lines)
                file.flush()
            except BrokenPipeError:
                self._discard_output()

    @property
    def _file(self) -> TextIO | None:
        """Return the file, or None if the command was started with it closed."""
        return sys.stderr if self._stderr else sys.stdout

    def _discard_output(self) -> None:
        if file := self._file:
            os.dup2(os.open(os.devnull, os.O_WRONLY), file.fileno())
