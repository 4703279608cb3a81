"""Shortens a package's history to what is new, and joins such parts into a whole one again.

A *continuation* is a history that leaves out its first events and versions, and says so under the
key `earlier`. It has everything else, so a hold or a deletion never depends on another record.
"""

from collections.abc import Iterable

from preservation.tape.index import Json

CONTINUATION_FORMAT = 2  # the first that has them


def is_continuation(history: Json) -> bool:
    return "earlier" in history


def event_count(history: Json) -> int:
    """Return how many events the package had, including any that the history leaves out."""
    return int(history["events"][-1]["number"]) if history["events"] else 0


def last_version(history: Json) -> int:
    return max(int(version["number"]) for version in history["versions"])


def continuation(history: Json, event: int, version: int) -> Json:
    """Return a whole history without its events and versions up to these numbers.

    The newest event stays. So do the newest version and its base, which a restore needs.
    """
    event = min(event, len(history["events"]) - 1)
    if event < 1:
        return history
    newest = history["versions"][-1]
    needed = newest["seal"], newest["base_seal"]
    last_left_out = history["events"][event - 1]
    return history | {
        "earlier": {"event": event, "hash": last_left_out["hash"], "version": version},
        "events": history["events"][event:],
        "versions": [
            each
            for each in history["versions"]
            if each["number"] > version or each["seal"] in needed
        ],
    }


def joined(later: Json, candidates: Iterable[Json]) -> Json:
    """Return a continuation with its earlier part, or as it is if no candidate has that part.

    The hash chooses the candidate, so each branch of a fork is joined to its own past.
    """
    for earlier in candidates:
        events = _up_to(later["earlier"]["event"], earlier["events"])
        if events and events[-1]["hash"] == later["earlier"]["hash"]:
            versions = _up_to(later["earlier"]["version"], earlier["versions"]) + later["versions"]
            whole = {key: value for key, value in later.items() if key != "earlier"}
            whole["events"] = events + later["events"]
            whole["versions"] = list({each["seal"]: each for each in versions}.values())
            return whole | ({"earlier": earlier["earlier"]} if is_continuation(earlier) else {})
    return later


def _up_to(number: int, items: list[Json]) -> list[Json]:
    return [each for each in items if each["number"] <= number]
