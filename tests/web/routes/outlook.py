"""The capacity forecast, and the formats that are at risk."""

from tests.web.routes.roles import OVERSEERS, STAFF

ROUTES = {
    ("plan-capacity", "get"): (OVERSEERS, ""),
    ("api:plan-capacity", "get"): (OVERSEERS, ""),
    ("api:report-risks", "get"): (OVERSEERS, ""),
    ("api:report-risks-csv", "get"): (OVERSEERS, ""),
    ("watch-list", "get"): (OVERSEERS, ""),
    ("watch", "get"): (STAFF, ""),
    ("watch", "post"): (STAFF, ""),
    ("unwatch", "post"): (STAFF, "watched_format"),
    ("api:watch-list", "get"): (OVERSEERS, ""),
    ("api:watch-list", "post"): (STAFF, ""),
    ("api:unwatch", "delete"): (STAFF, "other_watched_format"),
}


def furnish(owner):
    return {"watched_format": "fmt/38", "other_watched_format": "fmt/39"}
