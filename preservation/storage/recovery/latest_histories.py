"""Puts together each package's history from all the index records that carry some of it."""

import json
import zlib
from collections import defaultdict

from preservation.tape.histories import event_count, is_continuation, joined
from preservation.tape.index import Json


class LatestHistories:
    """Keeps the fullest history of each package, whatever the order in which records are read.

    They are compressed: parsed, the events of 100,000 packages would take gigabytes.
    """

    def __init__(self) -> None:
        self._packed: dict[str, bytes] = {}
        self._continuations: defaultdict[str, list[bytes]] = defaultdict(list)  # not yet joined
        self._created_at: dict[str, str] = {}
        self.families: set[str] = set()  # the keys of those that have packages

    def add(self, history: Json) -> None:
        package = history["id"]
        self.families.add(history["family"])
        self._created_at[package] = history["created_at"]
        if is_continuation(history):
            self._continuations[package].append(_pack([history]))
        elif (fuller := _with(self._known(package), history)) is not None:
            self._packed[package] = _pack(fuller)

    def of(self, package: str) -> list[Json]:
        """Return a package's histories, longest first. There are several only after a fork.

        Last come any continuations whose earlier part was not found, oldest first.
        """
        known = self._known(package)
        if waiting := self._continuations.pop(package, None):
            for later in sorted((_unpack(each)[0] for each in waiting), key=_place_in_chain):
                known = _with(known, joined(later, known)) or known
            self._packed[package] = _pack(known)
        return known

    def packages(self) -> list[str]:
        """Return the packages' ids, oldest first."""
        return sorted(self._created_at, key=self._created_at.__getitem__)

    def _known(self, package: str) -> list[Json]:
        return _unpack(self._packed[package]) if package in self._packed else []


def _with(known: list[Json], history: Json) -> list[Json] | None:
    """Return the histories with one more, less those that it outdates. None if it adds nothing."""
    if any(_includes(other, history) for other in known):
        return None
    rest = [other for other in known if not _includes(history, other)]
    return sorted([history, *rest], key=_order_of_merging)


def _includes(later: Json, earlier: Json) -> bool:
    """Return whether the later history has every event and version of the earlier."""
    return all(
        {each[key] for each in earlier[part]} <= {each[key] for each in later[part]}
        for part, key in (("events", "id"), ("versions", "seal"))
    )


def _place_in_chain(history: Json) -> tuple[int, int]:
    left_out = history["earlier"]["event"] if is_continuation(history) else 0
    return left_out, -event_count(history)


def _order_of_merging(history: Json) -> tuple[tuple[int, int], str]:
    return _place_in_chain(history), history["events"][-1]["hash"]


def _pack(histories: list[Json]) -> bytes:
    return zlib.compress(json.dumps(histories).encode(), level=1)


def _unpack(packed: bytes) -> list[Json]:
    return list(json.loads(zlib.decompress(packed)))
