"""The result of one of the doctor's checks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum, auto


class CheckStatus(StrEnum):
    OK = auto()
    WARNING = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Check:
    name: str
    status: CheckStatus
    detail: str
    advice: str = ""  # what to do


def ok(name: str, detail: str) -> Check:
    return Check(name, CheckStatus.OK, detail)


def warning(name: str, detail: str, advice: str) -> Check:
    return Check(name, CheckStatus.WARNING, detail, advice)


def failed(name: str, cause: str | Exception, advice: str) -> Check:
    detail = " ".join(str(cause).split()).rstrip(".") or type(cause).__name__
    return Check(name, CheckStatus.FAILED, f"{detail}.", advice)


def guarded(name: str, examine: Callable[[], Iterable[Check]]) -> Iterator[Check]:
    """Run a check, and report any exception as its failure, so that the others still run."""
    try:
        yield from examine()
    except Exception as error:
        yield failed(name, f"The check did not finish: {error}", "Fix that, and run it again.")
