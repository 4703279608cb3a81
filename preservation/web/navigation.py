"""The side navigation. To add to it, add a line to `SECTIONS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest
from django.urls import resolve, reverse

from preservation.accounts.permissions import Ability, allows, needed_by
from preservation.catalogue.models import Alert, Deletion, DeletionState
from preservation.storage.operator_requests import open_requests


@dataclass(frozen=True)
class NavigationLink:
    label: str
    route: str
    icon: str  # a symbol in static/icons.svg
    count: Callable[[], int] | None = None  # of things there that wait for someone

    @property
    def url(self) -> str:
        return reverse(self.route)

    def covers(self, path: str) -> bool:
        """Return whether `path` is this page, or one below it."""
        return path == self.url or (self.url != "/" and path.startswith(self.url))


_UNDECIDED_DELETIONS = Deletion.objects.filter(state=DeletionState.REQUESTED)

SECTIONS = {
    "": [NavigationLink("Dashboard", "home", "gauge")],
    "Holdings": [
        NavigationLink("Packages", "packages", "box"),
        NavigationLink("Deposit", "deposits", "upload"),
        NavigationLink("Downloads", "recalls", "download"),
        NavigationLink("Deletions", "deletions", "bin", _UNDECIDED_DELETIONS.count),
    ],
    "Care": [
        NavigationLink("Alerts", "alerts", "bell", lambda: Alert.objects.unacknowledged().count()),
        NavigationLink("Audits", "audits", "shield"),
        NavigationLink("Health", "health", "pulse"),
        NavigationLink("Storage", "storage", "tape"),
        NavigationLink("Operator requests", "requests", "person", lambda: len(open_requests())),
        NavigationLink("Jobs", "jobs", "clock"),
        NavigationLink("Reports", "reports", "report"),
        NavigationLink("Planning", "planning", "chart"),
    ],
    "Settings": [
        NavigationLink("Storage families", "families", "tag"),
        NavigationLink("Policies", "policies", "copies"),
        NavigationLink("Users", "users", "person"),
        NavigationLink("Server folders", "folders", "directory"),
    ],
}


def context(request: HttpRequest) -> dict[str, Any]:
    """Give every template `can.<ability>`, and the links that this user may follow."""
    user = getattr(request, "user", None)
    if user is None:  # the request was refused before it reached the session
        return {}
    sections = {
        heading: [
            (link, link.covers(request.path))
            for link in links
            if allows(user, needed_by(resolve(link.url).func))
        ]
        for heading, links in SECTIONS.items()
    }
    return {
        "can": {ability.value: allows(user, ability) for ability in Ability},
        "navigation": [(heading, links) for heading, links in sections.items() if links],
    }
