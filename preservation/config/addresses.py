"""Refuses a network address where a folder is meant, as `s3://bucket` is a valid local path."""

import os
import re
from pathlib import Path

from preservation.errors import WrongUsage

ADVICE = "Mount that storage on this host, and give the folder where it is mounted."

_HOST = r"(?:[^\s/@:]+@)?(?:\w[\w.+-]*|\[[0-9A-Fa-f:.]+\])"
_ADDRESS = re.compile(
    rf"{_HOST}:(?:/|$|[A-Za-z~\\]|\d{{3,5}}(?:[:/]|$))"  # but not a time, as in `out-10:30`
    r"|\\\\[^\\]"
)
_SHARE = re.compile(r"/(/[^/]+)/.")
_SCHEME_OR_HOST = re.compile(rf"{_HOST}(?::\d+)?:")


def is_address(text: str) -> bool:
    """Return whether `text` is like `s3://bucket`, `host:/path`, `user@host:path` or `//host/x`."""
    if share := _SHARE.match(text):
        return not os.path.lexists(share[1])  # `//srv/tapes` is a path as well
    return bool(_ADDRESS.match(text.lstrip()))


def began_as_address(path: Path) -> bool:
    """Return whether `path` has a part such as `s3:`, as an address has once made absolute."""
    return any(_SCHEME_OR_HOST.fullmatch(part) for part in path.parts)


def explanation(text: object) -> str:
    return f"{text} is an address, not a folder on this host"


def require_library_folder(folder: Path) -> None:
    """Refuse anything like an address, since copies there would count as preserved elsewhere."""
    if is_address(str(folder)) or began_as_address(folder):
        raise WrongUsage(f"{explanation(folder)}. {ADVICE}")


def require_folder(text: str, *, unless_at: Path | None = None) -> None:
    """Refuse an address, unless there is a folder of that name already, at `unless_at`."""
    if is_address(text) and not (unless_at and os.path.lexists(unless_at)):
        raise WrongUsage(f"{explanation(text)}. {ADVICE}")
