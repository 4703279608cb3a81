"""Released functions that no longer have an equal, written in terms of today's code."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from inspect import unwrap
from typing import Any

from django import forms
from django.db.models import QuerySet

from preservation.access.search import search
from preservation.accounts.permissions import Ability
from preservation.accounts.users import user_named
from preservation.actions import planning
from preservation.actions.accounts import change_user, create_token
from preservation.actions.caller import Caller
from preservation.actions.cartridges import erase_cartridges, release_cartridges
from preservation.actions.health import acknowledge_alert
from preservation.actions.sites import replace_site
from preservation.catalogue.events import SOFTWARE
from preservation.catalogue.models import Cartridge, Job, Package, Site, User
from preservation.filters.packages import PackageFilter
from preservation.health.batch_sampling.draws import require_something_to_read
from preservation.health.batch_sampling.schedule import SAMPLE
from preservation.health.verdicts import NEEDS_ATTENTION, ranked_verdicts
from preservation.jobs.runner import run_now
from preservation.planning.what_ifs.grouping import GROUPING
from preservation.planning.what_ifs.layouts import LAYOUTS
from preservation.storage.backends import backend_of
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.backends.virtual import require_blanks_fit
from preservation.storage.ledger.lookups import site_named
from preservation.storage.operations.library_status import summarise_site
from preservation.tape.devices import Changer
from preservation.tape.generations import Generation
from preservation.web.views.reports import report_and_form

# Sites and their backends

VIRTUAL, SCSI, STANDALONE = "virtual", "scsi", "standalone"


def is_virtual(site: Site) -> bool:
    return bool(site.library["kind"] == VIRTUAL)


def is_standalone(site: Site) -> bool:
    return bool(site.library.get("kind") == STANDALONE)


def address_of(site: Site) -> str:
    return backend_of(site).address


def open_library(site: Site) -> Changer:
    return backend_of(site).open()


def how_to_add_blanks(site: Site) -> str:
    return backend_of(site).how_to_add_blanks()


def blank_size(site: Site, generation: Generation) -> int:
    return backend_of(site).blank_size(generation)


def add_drives(site: Site, count: int, medium: Generation) -> None:
    backend_of(site).add_drives(count, medium)


def add_blanks(
    site: Site, count: int, size: int | None = None, generation: Generation | None = None
) -> list[str]:
    require_blanks_fit(site, count, size)
    return backend_of(site).add_blanks(count, size, generation)


# Reading, writing and retiring


@dataclass(frozen=True)
class Route:
    scheme: Callable[..., Any]
    containers: Callable[..., Any]
    write: Callable[..., None]
    write_histories: Callable[..., None]


Write = Callable[..., None]


# Actions on storage


def ask_to_erase(user: User, cartridge: Cartridge, confirmation: str) -> Job:
    return _ask(erase_cartridges, Caller(user, confirmation), [cartridge.barcode])


def ask_to_release(user: User, cartridge: Cartridge, confirmation: str) -> Job:
    return _ask(release_cartridges, Caller(user, confirmation), [cartridge.barcode])


def ask_to_replace_site(user: User, site: Site, stock: Any, folder: str, confirmation: str) -> Job:
    return _ask(replace_site, Caller(user, confirmation), site, stock, folder)


def ask_to_replace_library(user: User, site: Site, wiring: Any, confirmation: str) -> Job:
    return _ask(replace_site, Caller(user, confirmation), site, wiring)


def site_summary(site: Site) -> dict[str, Any]:
    return vars(summarise_site(site)) | {"offline_since": site.offline_since}


def inventory(run: object, site: str) -> dict[str, Any]:
    take_inventory(site_named(site))
    return {}


def _ask(action: Any, caller: Caller, *args: object) -> Job:
    job: Job = unwrap(action)(caller, *args).job  # past the check of the role, as in 1.0.0
    return job


# Packages, deposits and accounts


def require_custodian(user: User) -> None:
    Caller(user).require(Ability.OPERATE)


def set_email(name: str, email: str) -> None:
    change_user(Caller(None), user_named(name), email=email)


def grant_token(
    asker: User, username: str = "", days: int | None = None, ends: datetime | None = None
) -> str:
    lifetime = None if days is None else timedelta(days=days)
    return create_token(Caller(asker), username, lifetime=lifetime, ends=ends)


def narrowed(packages: QuerySet[Package], *, q: str = "", **filters: Any) -> QuerySet[Package]:
    return search(PackageFilter(filters, packages).qs, q)


# Planning


def _job_of(action: Any, owner: User, **question: Any) -> Any:
    return action.__wrapped__(Caller(owner), **question).job


def _by_name(action: Any, plan: Any, by: str = SOFTWARE) -> None:
    action.__wrapped__(Caller(User(username=by)), plan)  # 1.0.0 checked no role


ask_to_compare_layouts = partial(_job_of, planning.start_simulation, what_if=LAYOUTS)
ask_to_compare_formations = partial(_job_of, planning.start_simulation, what_if=GROUPING)
ask_for_plan = partial(_job_of, planning.plan_migration)
pause_migration = partial(_by_name, planning.pause_plan)
cancel_migration = partial(_by_name, planning.cancel_plan)


# Health, alerts and reports


def acknowledge(number: int, by: str = "") -> Any:
    return unwrap(acknowledge_alert)(Caller(User(username=by)), number)


def sample_now(batch: Any, *, full: bool = False, watcher: Any = None) -> dict[str, Any]:
    require_something_to_read(batch)
    return run_now(SAMPLE, watcher=watcher, batch=batch.name, full=full)


def worst_first(subject: str | None = None, *, calm_too: bool = False) -> list[Any]:
    rows = ranked_verdicts().filter(subject=subject) if subject else ranked_verdicts()
    return list(rows if calm_too else rows.filter(condition__in=NEEDS_ATTENTION))


class ReportForm(forms.Form):
    def __init__(self, name: str, given: Any) -> None:
        super().__init__(given)
        self.report, form = report_and_form(name, given)
        self.fields = form.fields
