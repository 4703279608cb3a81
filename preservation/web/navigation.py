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
class Link:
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


SECTIONS = {
    "": [Link("Dashboard", "home", "gauge")],
    "Holdings": [
        Link("Packages", "packages", "box"),
        Link("Deposit", "deposits", "upload"),
        Link("Downloads", "recalls", "download"),
        Link(
            "Deletions",
            "deletions",
            "bin",
            Deletion.objects.filter(state=DeletionState.REQUESTED).count,
        ),
    ],
    "Care": [
        Link("Alerts", "alerts", "bell", lambda: Alert.objects.unacknowledged().count()),
        Link("Audits", "audits", "shield"),
        Link("Health", "health", "pulse"),
        Link("Storage", "storage", "tape"),
        Link("Requests", "requests", "person", lambda: len(open_requests())),
        Link("Jobs", "jobs", "clock"),
        Link("Reports", "reports", "report"),
        Link("Planning", "planning", "chart"),
    ],
    "Settings": [
        Link("Families", "families", "tag"),
        Link("Policies", "policies", "copies"),
        Link("Users", "users", "person"),
        Link("Server folders", "folders", "directory"),
    ],
}


def context(request: HttpRequest) -> dict[str, Any]:
    """Gives every template `can.<ability>`, and the links that this user may follow."""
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
