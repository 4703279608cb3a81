"""Acting on media health."""

from tests.web.routes.roles import OVERSEERS, STAFF

ROUTES = {
    ("health-recopy", "get"): (OVERSEERS, ""),
    ("api:health-cases", "get"): (OVERSEERS, ""),
    ("health-recopy-set", "post"): (STAFF, "site"),
    ("api:health-recopy", "get"): (OVERSEERS, "site"),
    ("api:health-recopy", "put"): (STAFF, "site"),
    ("health-review", "post"): (STAFF, ""),
    ("api:health-review", "post"): (STAFF, ""),
    ("health-read-again", "post"): (STAFF, "cartridge"),
    ("api:health-read-again", "post"): (STAFF, "cartridge"),
}


def furnish(owner):
    return {}
