"""The filters of the package list, which the page, the API and a recall of a search share."""

from datetime import UTC, date, datetime, time
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet, Sum

from preservation.access.search import best_matches, count_matches, search
from preservation.accounts.permissions import packages_for, totals_for
from preservation.catalogue.models import File, Package, User

_TOTALLED = {"family": "family__name", "state": "state"}  # the filters that `PackageTotal` has


def narrowed(
    packages: QuerySet[Package],
    *,
    q: str = "",
    family: str = "",
    state: str = "",
    since: date | None = None,
    until: date | None = None,
    file_format: str = "",
) -> QuerySet[Package]:
    if family:
        packages = packages.filter(family__name=family)
    if state:
        packages = packages.filter(state=state)
    if since:
        packages = packages.filter(created_at__gte=datetime.combine(since, time.min, UTC))
    if until:
        packages = packages.filter(created_at__lte=datetime.combine(until, time.max, UTC))
    if file_format:
        files = File.objects.deposited().filter(
            Q(puid=file_format) | Q(format_name__icontains=file_format),
            version__package=OuterRef("pk"),
        )
        packages = packages.filter(Exists(files))
    return search(packages, q)


class PackageList:
    """What `narrowed` finds among a user's packages, for a paginator to take slices of.

    It is best first if there are words to search for, and otherwise by time of deposit.
    """

    def __init__(
        self, user: User, *, newest_first: bool = False, q: str = "", **filters: Any
    ) -> None:
        self._user, self._words = user, q.strip()
        self._filters = {name: value for name, value in filters.items() if value}
        packages = narrowed(packages_for(user), **filters)
        self._packages = packages.order_by("-created_at", "-id") if newest_first else packages

    @property
    def is_totalled(self) -> bool:
        """Whether its length is known without counting."""
        return not self._words and self._filters.keys() <= _TOTALLED.keys()

    def count(self) -> int:
        if not self.is_totalled:
            return self.count_up_to(None)
        lookups = {_TOTALLED[name]: value for name, value in self._filters.items()}
        totals = totals_for(self._user).filter(**lookups)
        return int(totals.aggregate(count=Sum("packages", default=0))["count"])

    def count_up_to(self, most: int | None) -> int:
        if self._words:
            return count_matches(self._packages, self._words, most)
        return self._packages.order_by().values("pk")[:most].count()

    def __getitem__(self, part: slice) -> list[Package]:
        if self._words:
            ids = best_matches(self._packages, self._words, part.stop)[part]
            # Not among the user's packages again, or the database might go by family, not by id.
            found = Package.objects.select_related("family").order_by().in_bulk(ids)
            return [found[each] for each in ids]
        # Given a join, SQLite would sort each family whole.
        return list(self._packages.select_related(None).prefetch_related("family")[part])
