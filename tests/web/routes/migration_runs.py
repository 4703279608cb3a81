"""Carrying a migration plan out."""

from preservation.planning.migration.proposal import propose
from preservation.storage.ledger.lookups import site_named
from tests.web.routes.roles import OVERSEERS, STAFF

ROUTES = {
    (f"{prefix}migration-{action}", method): (who, plan)
    for prefix, plan in (("", "plan_for_pages"), ("api:", "plan_for_api"))
    for action, method, who in (
        ("progress", "get", OVERSEERS),
        ("approve", "post", STAFF),
        ("pause", "post", STAFF),
        ("resume", "post", STAFF),
        ("cancel", "post", STAFF),
    )
}


def furnish(owner):
    return {
        name: propose(site_named("primary"), "LTO-10").id
        for name in ("plan_for_pages", "plan_for_api")
    }
