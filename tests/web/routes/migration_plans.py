"""Migration plans, and the figures that they are made with."""

from preservation.planning.migration.proposal import propose
from preservation.storage.ledger.lookups import site_named
from tests.web.routes.roles import OVERSEERS, STAFF

ROUTES = {
    ("migrations", "get"): (OVERSEERS, ""),
    ("api:migrations", "get"): (OVERSEERS, ""),
    ("migration-new", "get"): (STAFF, ""),
    ("migration-new", "post"): (STAFF, ""),
    ("api:migrations", "post"): (STAFF, ""),
    ("migration", "get"): (OVERSEERS, "migration_plan"),
    ("api:migration", "get"): (OVERSEERS, "migration_plan"),
    ("plan-figures", "get"): (OVERSEERS, ""),
    ("api:plan-figures", "get"): (OVERSEERS, ""),
    ("plan-figures-save", "post"): (STAFF, ""),
    ("api:plan-figures", "put"): (STAFF, ""),
}


def furnish(owner):
    return {"migration_plan": propose(site_named("remote"), "LTO-10").id}
