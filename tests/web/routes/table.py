"""Every route, gathered from the files beside this one. A new area adds a file.

Its ROUTES maps (route, method) to who is let in, and what the address is made of. Its
`furnish(owner)` makes those things, and returns them by name. Areas go in the order of their names.
`effects.py` has the permissions that depend on a field or a row.
"""

from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

from django.urls import reverse

from tests.web.routes.roles import ANYONE

_NAMES = {path.stem for path in Path(__file__).parent.glob("*.py")} - {"effects", "roles", "table"}
_AREAS = [import_module(f"tests.web.routes.{name}") for name in sorted(_NAMES)]

ROUTES = {route: entry for area in _AREAS for route, entry in area.ROUTES.items()}
ROUTES["sign-out", "post"] = (ANYONE, "")  # last, for what it does


def furnish(owner):
    """One of everything that an address can name."""
    things = {}
    for area in _AREAS:
        things |= area.furnish(owner)
    return SimpleNamespace(**things)


def address_of(route, method, things):
    parts = [getattr(things, name) for name in ROUTES[route, method][1].split()]
    return reverse(route, args=parts)


def addresses(things):
    """Every address that answers a GET. Without `things`, those that name none."""
    readable = [
        route
        for route, method in ROUTES
        if method == "get" and (things or not ROUTES[route, method][1])
    ]
    reports = [reverse("report", args=[name]) for name in ("fixity", "formats", "risks", "ndsa")]
    return [address_of(route, "get", things) for route in readable] + reports


def content_of(answer):
    return b"".join(answer.streaming_content) if answer.streaming else answer.content
