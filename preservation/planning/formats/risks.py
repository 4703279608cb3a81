"""Joins the format inventory with the watch list, for the report on format risk."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import PurePosixPath

from preservation.access.format_inventory import current_files, format_inventory
from preservation.catalogue.models import Risk
from preservation.packages.paths import readable_path
from preservation.planning.formats.watch_list import watch_list

UNKNOWN = "unknown"  # the risk of files that were not identified
RISKS = (*Risk.values, UNKNOWN)

_ENDINGS_SHOWN = 5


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


def format_risks(family: str | None = None) -> list[FormatAtRisk]:
    """Return the formats at risk, the highest risk first, and then the most files."""
    watched, endings = watch_list(), _unidentified_endings(family)
    found = []
    for held in format_inventory(family):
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
    unknown = current_files(family).filter(puid="")
    endings: dict[str, Counter[str]] = defaultdict(Counter)
    for owner, path in unknown.values_list("version__package__family__name", "path").iterator():
        endings[owner][PurePosixPath(readable_path(path)).suffix.lower() or "none"] += 1
    return endings


def _advice_on(endings: Counter[str]) -> str:
    commonest = sorted(endings, key=lambda ending: (-endings[ending], ending))[:_ENDINGS_SHOWN]
    shown = ", ".join(f"{ending} ({endings[ending]:,})" for ending in commonest)
    return f"Ask the depositor what made them. Commonest extensions: {shown}."
