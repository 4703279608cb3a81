"""How a what-if declares an input, and the inputs that several have."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from preservation.parity.scheme import Scheme
from preservation.tape.generations import generation_named, generations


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
    # Pages and routes enforce these limits. The command is bound only by the model's own checks.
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
