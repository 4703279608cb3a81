"""What a what-if declares: its inputs, the function that answers, its result and its table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from preservation.parity.scheme import Scheme
from preservation.tape.generations import generation_named, generations

Result = TypeVar("Result")
Row = TypeVar("Row")
Inputs = Mapping[str, Any]  # values by the input's name
Columns = Mapping[str, Callable[[Row], object]]  # each heading, and what makes its cells


@dataclass(frozen=True)
class Input:
    """One flag of the command, field of the form and parameter of the route."""

    type: Callable[[str], Any]  # int, float, str, or a function that parses text
    label: str
    help: str = ""
    _: KW_ONLY
    default: Any = None  # as it would be typed. If it is a list, the input may be repeated.
    required: bool = False
    example: Any = None  # what the page opens with, in place of the default
    choices: Sequence[str] = ()
    metavar: str = "N"
    # Pages and routes enforce these limits. The command has only the checks that `answer` makes.
    least: int | None = None
    most: int | None = None
    longest: int = 20  # characters of text
    most_repeats: int | None = None
    command_only: bool = False

    @property
    def repeated(self) -> bool:
        return isinstance(self.default, list)

    @property
    def description(self) -> str:
        return f"{self.label}. {self.help}".strip()

    def parse(self, given: Any) -> Any:
        """Return the value with any text in it parsed, or the default if none was given."""
        value = self.default if given in (None, "") else given
        if isinstance(value, list):
            return [self.type(each) if isinstance(each, str) else each for each in value]
        return self.type(value) if isinstance(value, str) else value


def scheme_input(help: str = "Data + parity cartridges, like 8+2.", **settings: Any) -> Input:
    return Input(Scheme.parse, "Scheme", help, metavar="D+P", **settings)


GENERATION = Input(
    generation_named, "Cartridges", default="LTO-9", choices=[*generations()], metavar="GENERATION"
)


class Table(NamedTuple):
    """An answer in rows, as the command and the page both show it."""

    headings: list[str]
    rows: list[list[object]]

    @classmethod
    def of(cls, rows: Iterable[Row], columns: Columns[Row]) -> "Table":
        return cls(list(columns), [[cell(row) for cell in columns.values()] for row in rows])

    def cells(self, dash: str) -> list[list[str]]:
        """Return the rows as text, with `dash` in place of each cell that is None."""
        return [[dash if cell is None else str(cell) for cell in row] for row in self.rows]


Paragraph = Table | str | tuple[str, str]  # the pair is a line and its style, such as "bold"


@dataclass(frozen=True, eq=False, kw_only=True)
class WhatIf(Generic[Result]):
    """A planning question, and all that the command, the page and the route need to answer it."""

    name: str  # in `strongroom plan NAME` and /planning/NAME/
    title: str  # the planning page lists it by its title and its question
    question: str
    summary: str  # for --help and the API's schema
    inputs: Mapping[str, Input]
    answer: Callable[..., Result]  # takes the parsed inputs by name
    result: type[Result]  # a dataclass, whose fields are the JSON keys
    table: Callable[[Result, Inputs], Table]
    intro: Callable[[Result], str] | None = None  # the command prints it above the table
    notes: Callable[[Result, Inputs], Iterable[Paragraph]] = lambda found, given: ()  # below it
    needs_archive: Callable[[Inputs], bool] = lambda given: False
    # If the answer is slow, pages and routes run `check` and then start a job of this kind.
    # It needs a handler in planning/tasks.py, and a `SimulationPage`.
    job: str = ""
    check: Callable[..., object] = lambda **given: None
    also_at_once: bool = False  # its route still answers a GET, which was released before the job

    @property
    def served_inputs(self) -> dict[str, Input]:
        """The inputs that the page and the route offer."""
        return {name: each for name, each in self.inputs.items() if not each.command_only}

    def parse(self, given: Inputs) -> Inputs:
        return {name: each.parse(given.get(name)) for name, each in self.inputs.items()}
