"""Whatever a page or a route changes, it changes through an action."""

from django.urls import resolve

from tests.visitors import Visitor
from tests.web.routes.table import ROUTES, address_of, furnish

# The routes that change something without an action, and why they need none.
EXCEPTIONS = {
    "They change only the user's own session or password.": ["password", "sign-in", "sign-out"],
    "Only the tus protocol offers an upload.": ["api:upload", "api:uploads"],
}


def declaration(address, method):
    view = resolve(address).func
    return (getattr(view.cls, method) if hasattr(view, "cls") else view).declared_by


def test_every_page_and_route_that_changes_something_declares_its_action(archive):
    things = furnish(Visitor("admin"))
    changing = [entry for entry in ROUTES if entry[1] not in ("get", "head", "options")]
    declared = {entry: declaration(address_of(*entry, things), entry[1]) for entry in changing}

    without = {
        route
        for (route, _), need in declared.items()
        if not need.__module__.startswith("preservation.actions.")
    }

    assert sorted(without) == sorted(route for routes in EXCEPTIONS.values() for route in routes)
