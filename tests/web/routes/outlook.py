"""The capacity forecast, and the formats that are at risk."""

from tests.web.routes.roles import OVERSEERS

ROUTES = {
    ("plan-capacity", "get"): (OVERSEERS, ""),
    ("api:plan-capacity", "get"): (OVERSEERS, ""),
}


def furnish(owner):
    return {}
