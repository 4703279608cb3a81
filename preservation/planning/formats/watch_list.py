"""The watch list of formats, and the report of the archive's files that are at risk.

The list is a starting list, with the archive's own changes applied to it.
"""

import re
import tomllib
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from django.db.models import Sum

from preservation.access.package_files import format_inventory, format_totals
from preservation.catalogue.models import Risk, WatchedFormat
from preservation.errors import Rejected, WrongUsage
from preservation.packages.paths import readable_path
from preservation.results import about

UNKNOWN = "unknown"  # the risk of files that were not identified
RISKS = (*Risk.values, UNKNOWN)
_ENDINGS_SHOWN = 5

LONGEST_TEXT = 500

_PUID = re.compile(r"(?:x-)?fmt/[1-9][0-9]{0,8}")


class NotWatched(Rejected):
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


def last_entry(puid: str) -> WatchedFormat | WatchEntry | None:
    """Return a format's name and advice as they last were, even if it is no longer watched."""
    # Taking a starting entry off the list leaves a row with neither risk nor advice.
    own = WatchedFormat.objects.filter(puid=puid).first()
    return own if own and (own.risk or own.advice) else starting_list().get(puid, own)


def parse_puid(text: str) -> str:
    if not _PUID.fullmatch(puid := text.strip().lower()):
        raise WrongUsage(f"{text!r} is not a PRONOM id. Write it like fmt/38 or x-fmt/44.")
    return puid


@dataclass(frozen=True)
class FormatAtRisk:
    """One family's files of one watched format, or its files that were not identified."""

    risk: str
    family: str
    puid: str
    format: str
    files: int
    bytes: int
    advice: str


def format_risks(family: str | None = None, file_format: str | None = None) -> list[FormatAtRisk]:
    """Return the formats at risk, the highest risk first, and then the most files."""
    watched, endings = watch_list(), _unidentified_endings(family)
    found = []
    for held in format_inventory(family, file_format=file_format):
        if not held.puid:
            risk, advice = UNKNOWN, _advice_on(endings[held.family])
        elif entry := watched.get(held.puid):
            risk, advice = entry.risk, entry.advice
        else:
            continue
        found.append(
            FormatAtRisk(risk, held.family, held.puid, held.name, held.files, held.bytes, advice)
        )
    return sorted(found, key=lambda each: (RISKS.index(each.risk), -each.files, each.family))


def files_held() -> Counter[str]:
    """Count the files of each PUID, in all families together."""
    counts: Counter[str] = Counter()
    for held in format_inventory():
        counts[held.puid] += held.files
    return counts


def _unidentified_endings(family: str | None) -> dict[str, Counter[str]]:
    unknown = format_totals(family).filter(puid="").values_list("family__name", "extension")
    endings: dict[str, Counter[str]] = defaultdict(Counter)
    for owner, extension, count in unknown.annotate(count=Sum("files")).filter(count__gt=0):
        endings[owner][readable_path(extension).lower() or "none"] += count
    return endings


def _advice_on(endings: Counter[str]) -> str:
    commonest = sorted(endings, key=lambda ending: (-endings[ending], ending))[:_ENDINGS_SHOWN]
    shown = ", ".join(f"{ending} ({endings[ending]:,})" for ending in commonest)
    return f"Ask the depositor what made them. Commonest extensions: {shown}."
