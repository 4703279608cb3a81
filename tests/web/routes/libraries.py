"""Libraries, drives, shelves and requests."""

from preservation.catalogue.models import Cartridge
from tests.web.routes.roles import ADMINS, OVERSEERS, STAFF

ROUTES = {
    ("discover", "get"): (ADMINS, ""),
    ("discover", "post"): (ADMINS, ""),
    ("api:discover", "post"): (ADMINS, ""),
    ("library-add", "get"): (ADMINS, ""),
    ("library-add", "post"): (ADMINS, ""),
    ("api:library-add", "post"): (ADMINS, ""),
    ("library", "get"): (OVERSEERS, "site"),
    ("api:library", "get"): (OVERSEERS, "site"),
    ("library-replace", "get"): (ADMINS, "site"),
    ("library-replace", "post"): (ADMINS, "site"),
    ("api:library-replace", "post"): (ADMINS, "site"),
    ("library-inventory", "post"): (STAFF, "site"),
    ("api:library-inventory", "post"): (STAFF, "site"),
    ("library-label", "get"): (STAFF, "site"),
    ("library-label", "post"): (STAFF, "site"),
    ("api:library-label", "post"): (STAFF, "site"),
    ("library-import", "post"): (STAFF, "site"),
    ("api:library-import", "post"): (STAFF, "site"),
    ("library-register", "get"): (STAFF, "site"),
    ("library-register", "post"): (STAFF, "site"),
    ("api:library-register", "post"): (STAFF, "site"),
    ("drive-clean", "post"): (STAFF, "drive"),
    ("api:drive-clean", "post"): (STAFF, "drive"),
    ("drive-test", "get"): (STAFF, "drive"),
    ("drive-test", "post"): (STAFF, "drive"),
    ("api:drive-test", "post"): (STAFF, "drive"),
    ("export", "get"): (STAFF, ""),
    ("export", "post"): (STAFF, ""),
    ("api:export", "post"): (STAFF, ""),
    ("shelve", "get"): (STAFF, ""),
    ("shelve", "post"): (STAFF, ""),
    ("api:shelve", "post"): (STAFF, ""),
    ("lost", "get"): (STAFF, ""),
    ("lost", "post"): (STAFF, ""),
    ("api:lost", "post"): (STAFF, ""),
    ("requests", "get"): (OVERSEERS, ""),
    ("api:requests", "get"): (OVERSEERS, ""),
    ("request-done", "post"): (STAFF, "request"),
    ("api:request-done", "post"): (STAFF, "request"),
    ("request-decline", "post"): (STAFF, "request"),
    ("api:request-decline", "post"): (STAFF, "request"),
}


def furnish(owner):
    cartridge = Cartridge.objects.last()
    return {"request": cartridge.requests.create(text=f"Put {cartridge} in the mail slot.").id}
