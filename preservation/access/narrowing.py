"""The filters of the package list, which the page, the API and a recall of a search share."""

from datetime import UTC, date, datetime, time

from django.db.models import Exists, OuterRef, Q, QuerySet

from preservation.access.search import search
from preservation.catalogue.models import File, Package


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
    """Best first if there are words to search for, and otherwise in the order given."""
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
    return search(packages, q) if q else packages
