"""The pages that show sites, sets and cartridges."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from preservation.accounts.permissions import Ability
from preservation.catalogue.models import CartridgeState, Package, PackageState
from preservation.filters.storage import CartridgeFilter, SetFilter
from preservation.jobs.hosts import has_living_worker
from preservation.reports.set_chart import chart_of
from preservation.storage.backends import backend_of, site_status
from preservation.storage.ledger.blank_stock import describe_unusable, unusable_blanks
from preservation.storage.ledger.damage import copies_on
from preservation.storage.ledger.lookups import all_cartridges, sets_with_totals, sites_with_totals
from preservation.storage.ledger.parity_margins import set_margin, site_margins
from preservation.storage.operations.library_status import summarise_drive
from preservation.storage.operations.release import is_readable_alone
from preservation.storage.retirement.erasing import ERASABLE
from preservation.storage.spool import cache
from preservation.storage.upkeep.repair import copies_at, rebuild_obstacles
from preservation.storage.upkeep.spool_loss import spool_status
from preservation.web.gate import SignedIn, on_get
from preservation.web.paging import page_of
from preservation.web.set_drawing import draw_set
from preservation.web.storage_forms import BlanksForm

_FINDINGS_SHOWN = 50


@on_get(Ability.OVERSEE)
def index(request: SignedIn) -> HttpResponse:
    site_status.note_absent_folders()
    filters = SetFilter(request.GET, sets_with_totals())
    context = {
        "sites": sites_with_totals(),
        "waiting": Package.objects.filter(state=PackageState.STAGED).count(),
        "spool": spool_status(),
        "cache": {"used": cache.used(), "limit": cache.limit()},
        "form": filters.form,
        "page": page_of(request, filters.qs, 20),
    }
    return render(request, "storage/index.html", context)


@on_get(Ability.OVERSEE)
def site(request: SignedIn, name: str) -> HttpResponse:
    site_status.note_absent_folders()
    found = get_object_or_404(sites_with_totals(), name=name)
    drives = map(summarise_drive, found.drives.all())
    context = {
        "site": found,
        "backend": backend_of(found),
        "why_unusable": describe_unusable(unusable_blanks(found)),
        "margin": site_margins().get(found.pk),
        "missing": found.cartridges.filter(findings__is_absence=True, findings__repaired_at=None),
        "rebuild_obstacles": rebuild_obstacles(copies_at(found)),
        "retired": found.cartridges.filter(state=CartridgeState.RETIRED, missing=False).count(),
        "absent": found.cartridges.filter(missing=True).count(),
        "troubled": [each for each in drives if each.alerts or not each.in_service],
        "unused": site_status.is_unused(found),
        "worker_alive": has_living_worker(found),
        "form": BlanksForm.for_site(found),
    }
    return render(request, "storage/site.html", context)


@on_get(Ability.OVERSEE)
def cartridge_set(request: SignedIn, id: UUID) -> HttpResponse:
    found = get_object_or_404(sets_with_totals(), id=id)
    chart = chart_of(found)
    context = {
        "set": found,
        "chart": chart,
        "picture": draw_set(chart),
        "margin": set_margin(found),
        "rebuild_obstacles": rebuild_obstacles(copies_on(list(found.cartridges.all()))),
    }
    return render(request, "storage/set.html", context)


@on_get(Ability.OVERSEE)
def cartridges(request: SignedIn) -> HttpResponse:
    filters = CartridgeFilter(request.GET, all_cartridges())
    page = page_of(request, filters.qs)
    return render(request, "storage/cartridges.html", {"form": filters.form, "page": page})


@on_get(Ability.OVERSEE)
def cartridge(request: SignedIn, barcode: str) -> HttpResponse:
    found = get_object_or_404(all_cartridges(), barcode=barcode)
    backend = backend_of(found.site)
    context = {
        "cartridge": found,
        "backend": backend,
        "erasable": found.state in ERASABLE
        or (found.state == CartridgeState.BLANK and not backend.erases_by_deleting),
        "releasable": is_readable_alone(found),
        "rebuilt_on": found.rebuilds.exclude(replacement=None).select_related("replacement"),
        "rebuilt_from": found.rebuilds_received.select_related("failed"),
        "findings": found.findings.select_related("cartridge__site")[:_FINDINGS_SHOWN],
    }
    return render(request, "storage/cartridge.html", context)
