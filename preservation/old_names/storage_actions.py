"""1.0.0's functions that asked for work on storage, in terms of today's actions."""

from inspect import unwrap
from typing import Any

from preservation.actions import cartridges, sites
from preservation.actions.caller import Caller
from preservation.catalogue.models import Cartridge, Job, Site, User
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.ledger.lookups import site_named
from preservation.storage.operations.library_status import summarise_site


def ask_to_erase(user: User, cartridge: Cartridge, confirmation: str) -> Job:
    return _ask(cartridges.erase_cartridges, Caller(user, confirmation), [cartridge.barcode])


def ask_to_release(user: User, cartridge: Cartridge, confirmation: str) -> Job:
    return _ask(cartridges.release_cartridges, Caller(user, confirmation), [cartridge.barcode])


def ask_to_replace_site(user: User, site: Site, stock: Any, folder: str, confirmation: str) -> Job:
    return _ask(sites.replace_site, Caller(user, confirmation), site, stock, folder)


def ask_to_replace_library(user: User, site: Site, wiring: Any, confirmation: str) -> Job:
    return _ask(sites.replace_site, Caller(user, confirmation), site, wiring)


def site_summary(site: Site) -> dict[str, Any]:
    return vars(summarise_site(site)) | {"offline_since": site.offline_since}


def inventory(run: object, site: str) -> dict[str, Any]:
    take_inventory(site_named(site))
    return {}


def _ask(action: Any, caller: Caller, *args: object) -> Job:
    job: Job = unwrap(action)(caller, *args).job  # past the check of the role, as in 1.0.0
    return job
