"""What is taken from a description, whichever standard it follows."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Description:
    """Values are as their author wrote them, dates included."""

    title: str = ""
    creators: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()
    identifiers: tuple[str, ...] = ()
    subjects: tuple[str, ...] = ()
    rights: tuple[str, ...] = ()
    standard: str = ""  # empty when nothing was supplied, or nothing understood

    def as_dict(self) -> dict[str, Any]:
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in asdict(self).items()
        }


@dataclass(frozen=True)
class Original:
    """A description as it was handed in."""

    name: bytes
    content: bytes
    mtime: int
