"""Measures what each family has to write at a site, and divides it into parts for the drives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

from django.db.models import Max, Min, QuerySet, Sum

from preservation.catalogue.models import Copy, Site, Version
from preservation.layouts.choices import DEFERRING_PARITY, layout_for
from preservation.storage import spool
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.replication.replicate import Replication, versions_to_repair
from preservation.storage.writing import flush_thresholds, write_turns


@dataclass(frozen=True)
class WritePart:
    """Some or all of a family's lacking copies at one target, for one set of drives to make."""

    replication: Replication
    versions: range  # their keys
    drives: int
    number: int = 1
    of: int = 1

    def __str__(self) -> str:
        family = str(self.replication.family)
        return f"{family}, {self.number} of {self.of}" if self.of > 1 else family


def plan_parts(
    site: Site, work: Sequence[Replication], spared: QuerySet[Copy], drives: int
) -> list[WritePart]:
    """Return the parts in which to do the work, given that many drives.

    Versions that arrive later are left to the next flush. Otherwise steady deposits would keep
    one part going for ever, however many drives were idle.
    """
    keys = range(Version.objects.aggregate(last=Max("pk", default=0))["last"] + 1)
    measured = (_Backlog(replication, spared, keys, drives) for replication in work)
    backlogs = [backlog for backlog in measured if backlog.exists]
    load = max(1, sum(backlog.load for backlog in backlogs))
    parts: list[WritePart] = []
    spare_blanks = None
    for backlog in backlogs:
        if (count := backlog.sets_worth_filling(ceil(drives * backlog.load / load))) > 1:
            if spare_blanks is None:
                spare_blanks = blanks_at(site).count() - sum(b.most_blanks() for b in backlogs)
            count = min(count, 1 + max(0, spare_blanks) // backlog.width)
            spare_blanks -= (count - 1) * backlog.width
        parts += backlog.divided(count)
    busy = write_turns.families_being_written(site)  # by other jobs, so these would only wait
    return sorted(parts, key=lambda part: part.replication.family.pk in busy)


class _Backlog:
    """The versions that one family has to write at one target."""

    def __init__(
        self, replication: Replication, spared: QuerySet[Copy], keys: range, site_drives: int
    ) -> None:
        self._replication = replication
        self._target = target = replication.target
        self._keys = keys
        self._site_drives = site_drives
        self._due = replication.due(spared).filter(pk__lt=keys.stop)
        found = self._due.aggregate(total=Sum("size", default=0), most=Max("size", default=0))
        self._size: int = found["total"]
        self._largest: int = found["most"]
        self.exists = bool(self._size) or replication.unfinished().exists()
        self.width = target.scheme.width
        self.load = self._size * self.width // target.data  # the bytes that go to tape

    def sets_worth_filling(self, drives: int) -> int:
        """Return how many sets to fill at once, with a share of the site's drives."""
        if drives < 2 * self.width or self._defers_parity(size=0):
            return 1
        if (worth := self._size // flush_thresholds.split_size(self._target)) < 2:
            return 1
        return max(1, min(worth, drives // self._drives()))

    def most_blanks(self) -> int:
        """Return the blanks that it would take in one part, if it began on a new set."""
        return self.width * ceil(self._size / max(1, flush_thresholds.set_size(self._target)))

    def divided(self, count: int) -> list[WritePart]:
        """Return up to `count` parts of about the same size."""
        cuts, drives = list(self._cuts(count)) if count > 1 else [], self._drives()
        edges = pairwise([self._keys.start, *cuts, self._keys.stop])
        return [
            WritePart(self._replication, range(*keys), drives, number, len(cuts) + 1)
            for number, keys in enumerate(edges, start=1)
        ]

    def _cuts(self, count: int) -> Iterator[int]:
        """Yield the first key of each later part. A container that was begun stays in one part."""
        keys = {"first": Min("copies__version"), "last": Max("copies__version")}
        begun = list(self._replication.unfinished().annotate(**keys).values_list(*keys))
        parts, before = 1, 0
        for key, size in self._due.order_by("pk").values_list("pk", "size"):
            is_next = before and (before + size / 2) * count > self._size * parts
            if is_next and not any(first < key <= last for first, last in begun):
                parts += 1
                yield key
            before += size

    def _drives(self) -> int:
        """Return the drives that a part takes: all of them, if it must have the disk to itself."""
        if self._site_drives == 1 or not self._fits_in_share_of_disk():
            return self._site_drives
        is_on_one_cartridge = self._defers_parity(size=self._target.threshold)
        return 1 if is_on_one_cartridge else min(self.width, self._site_drives)

    def _fits_in_share_of_disk(self) -> bool:
        """Return whether each bag that must be fetched fits, with every drive's write fetching."""
        if self._largest <= (room := flush_thresholds.room_to_fetch(self._site_drives)):
            return True
        large = self._due.filter(size__gt=room)
        repairs = versions_to_repair(self._replication.family, self._target)
        is_at_hand = spool.bag_store().is_at_hand
        return not large.filter(pk__in=repairs).exists() and all(map(is_at_hand, large))

    def _defers_parity(self, size: int) -> bool:
        return layout_for(self._target.layout, self._target.threshold, size) in DEFERRING_PARITY
