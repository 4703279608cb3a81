"""The formats that are watched: a starting list, under the archive's own changes to it."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from django.db import transaction

from preservation.catalogue.models import File, Risk, WatchedFormat
from preservation.errors import Rejected, WrongUsage

LONGEST_TEXT = 500

_PUID = re.compile(r"(?:x-)?fmt/[1-9][0-9]{0,8}")


class NotWatched(Rejected):
    def __init__(self, puid: str) -> None:
        super().__init__(f"The format {puid} is not on the watch list.")


@dataclass(frozen=True)
class WatchEntry:
    puid: str
    name: str
    risk: str
    advice: str
    own: bool  # or else it is as the starting list has it, and so model-labelled


@cache
def starting_list() -> dict[str, WatchEntry]:
    listed = tomllib.loads(files(__package__).joinpath("starting_list.toml").read_text("utf-8"))
    return {
        puid: WatchEntry(puid, name, group["risk"], group["advice"], own=False)
        for group in listed["group"]
        for puid, name in group["formats"].items()
    }


def watch_list() -> dict[str, WatchEntry]:
    """By PUID, gravest first."""
    own = {
        row.puid: WatchEntry(row.puid, row.name, row.risk, row.advice, own=True)
        for row in WatchedFormat.objects.all()
    }
    watched = [each for each in (starting_list() | own).values() if each.risk]
    watched.sort(key=lambda each: (Risk.values.index(each.risk), each.name.lower(), each.puid))
    return {each.puid: each for each in watched}


@transaction.atomic
def watch(puid: str, risk: str, advice: str | None = None, name: str | None = None) -> WatchEntry:
    """Add a format, or change its entry. What is None stays as it was."""
    puid = parse_puid(puid)
    if risk not in Risk.values:
        raise WrongUsage(f"There is no risk {risk!r}. Choose from: {', '.join(Risk.values)}.")
    before = watch_list().get(puid)
    if before:
        advice = before.advice if advice is None else advice
        name = before.name if name is None else name
    entry = {
        "name": _line("name", name or "") or _known_name(puid),
        "risk": risk,
        "advice": _line("advice", advice or ""),
    }
    WatchedFormat.objects.update_or_create(puid=puid, defaults=entry)
    return WatchEntry(puid, **entry, own=True)


@transaction.atomic
def unwatch(puid: str) -> WatchEntry:
    """The row stays, so that no starting list brings the format back."""
    puid = parse_puid(puid)
    if not (entry := watch_list().get(puid)):
        raise NotWatched(puid)
    WatchedFormat.objects.update_or_create(puid=puid, defaults={"risk": ""})
    return entry


def parse_puid(text: str) -> str:
    if not _PUID.fullmatch(puid := text.strip().lower()):
        raise WrongUsage(f"{text!r} is not a PRONOM id. Write it like fmt/38 or x-fmt/44.")
    return puid


def _line(what: str, text: str) -> str:
    line = " ".join(text.split())
    if len(line) > LONGEST_TEXT or re.search(r"[\0-\x1f\ud800-\udfff]", line):
        raise WrongUsage(f"Give the {what} in at most {LONGEST_TEXT} printable characters.")
    return line


def _known_name(puid: str) -> str:
    if listed := starting_list().get(puid):
        return listed.name
    held = File.objects.filter(puid=puid).first()
    return held.format if held else ""
