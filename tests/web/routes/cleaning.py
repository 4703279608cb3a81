"""Cleaning cartridges."""

from preservation.catalogue.models import Site
from tests.web.routes.roles import OVERSEERS, STAFF

ROUTES = {
    ("cleaning", "get"): (OVERSEERS, ""),
    ("api:cleaning", "get"): (OVERSEERS, ""),
    ("cleaner", "get"): (STAFF, "cleaner"),
    ("cleaner", "post"): (STAFF, "cleaner"),
    ("api:cleaner", "get"): (OVERSEERS, "cleaner"),
    ("api:cleaner", "patch"): (STAFF, "cleaner"),
}


def furnish(owner):
    return {"cleaner": Site.objects.first().cleaners.create(barcode="CLN001L1", lot="K7").id}
