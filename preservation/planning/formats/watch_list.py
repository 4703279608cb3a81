"""The watch list of formats: a starting list, with the archive's own changes applied to it."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from preservation.catalogue.models import Risk, WatchedFormat
from preservation.errors import Rejected, WrongUsage
from preservation.results import about

LONGEST_TEXT = 500

_PUID = re.compile(r"(?:x-)?fmt/[1-9][0-9]{0,8}")


class NotWatched(Rejected):
    """The format is not on the watch list."""

    def __init__(self, puid: str) -> None:
        super().__init__(f"The format {puid} is not on the watch list.")


@dataclass(frozen=True)
class WatchEntry:
    """A watched format, with its risk and the advice on it."""

    puid: str
    name: str
    risk: str
    advice: str
    own: bool = about("False for a starting entry, which is model-labelled.")


@cache
def starting_list() -> dict[str, WatchEntry]:
    listed = tomllib.loads(files(__package__).joinpath("starting_list.toml").read_text("utf-8"))
    return {
        puid: WatchEntry(puid, name, group["risk"], group["advice"], own=False)
        for group in listed["group"]
        for puid, name in group["formats"].items()
    }


def watch_list() -> dict[str, WatchEntry]:
    """Return the watched formats by PUID, the highest risk first."""
    own = {
        row.puid: WatchEntry(row.puid, row.name, row.risk, row.advice, own=True)
        for row in WatchedFormat.objects.all()
    }
    watched = [each for each in (starting_list() | own).values() if each.risk]
    watched.sort(key=lambda each: (Risk.values.index(each.risk), each.name.lower(), each.puid))
    return {each.puid: each for each in watched}


def parse_puid(text: str) -> str:
    if not _PUID.fullmatch(puid := text.strip().lower()):
        raise WrongUsage(f"{text!r} is not a PRONOM id. Write it like fmt/38 or x-fmt/44.")
    return puid
