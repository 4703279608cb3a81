"""Links from an alert to the page of its subject, and to the page on which to act.

A link names its route. So checking for alerts does not load the pages, and a stored link follows
its page when that moves.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import urlencode

from django.urls import NoReverseMatch, resolve, reverse

from preservation.accounts.permissions import Ability, allows, needed_by
from preservation.catalogue import models
from preservation.config.current import options
from preservation.results import Url, about, from_data
from preservation.storage.backends import backend_of

WRITE_NOW_LABEL = "Write now"


@dataclass(frozen=True)
class Link:
    """A page, as an alert stores it."""

    label: str
    route: str
    args: list[str] = field(default_factory=list)
    query: dict[str, str] = field(default_factory=dict)
    button: str = ""  # a route to post to, for an action that no other page always offers


@dataclass(frozen=True)
class AlertLink:
    """A link as it is shown or sent."""

    rel: Literal["subject", "action"]
    label: str
    path: str = about("Of the page, on this server.")
    url: Url = about("The same page, at the option `web.url`.")
    post: str = about("The path to which the page's button posts, if the alert has one.")


def to(label: str, route: str, *args: object, **query: object) -> Link:
    return Link(label, route, [*map(str, args)], {key: str(each) for key, each in query.items()})


def to_site(site: models.Site, label: str = "") -> Link:
    return to(label or f"Site {site}", "site", site.name)


def to_library(site: models.Site, label: str) -> Link:
    return to(label, "library", site.name)


def to_cartridge(barcode: object) -> Link:
    return to(f"Cartridge {barcode}", "cartridge", barcode)


def to_drive(drive: models.Drive) -> Link:
    return to(f"Drive {drive}", "health-drive", drive.pk)


def to_package(package: models.Package) -> Link:
    return to(package.title, "package", package.pk)


def to_blanks(site: models.Site) -> Link:
    page = to_site if backend_of(site).makes_blanks else to_library
    return page(site, "Add blanks")


def to_adoption(site: models.Site) -> Link:
    return to_site(site, "Adopt what is on tape")


ACKNOWLEDGE = to("Acknowledge", "alerts")
AUDIT_NOW = to("Audit now", "audits")
STORAGE = to("Storage", "storage")
WRITE_NOW = Link(WRITE_NOW_LABEL, "alerts", button="flush")


def links_of(alert: models.Alert, user: models.User | None = None) -> list[AlertLink]:
    """Return the alert's links that the user can use, or all. A closed alert has no action."""
    subjects, actions = (
        from_data(list[Link], [each for each in alert.links if each["rel"] == rel])
        for rel in ("subject", "action")
    )
    if alert.acknowledged_at:
        actions = [each for each in actions if each != ACKNOWLEDGE]
    return usable_links(subjects, [] if alert.closed_at else actions, user)


def usable_links(
    subjects: Iterable[Link], actions: Iterable[Link], user: models.User | None
) -> list[AlertLink]:
    found = [_resolve("subject", each, user) for each in subjects]
    if not user or allows(user, Ability.OPERATE):
        found += [_resolve("action", each, user) for each in actions]
    return [each for each in found if each]


def _resolve(
    rel: Literal["subject", "action"], link: Link, user: models.User | None
) -> AlertLink | None:
    try:
        path, post = reverse(link.route, args=link.args), link.button and reverse(link.button)
    except NoReverseMatch:  # such as a barcode that no address can hold
        return None
    if user and not allows(user, needed_by(resolve(post or path).func)):
        return None
    if link.query:
        path += f"?{urlencode(link.query)}"
    return AlertLink(rel, link.label, path, Url(options().web.url_of(path)), post)
