"""A site's library and its drives. Only admins name a device's address."""

from functools import partial
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import Drive, Inventory, Job, Site
from preservation.errors import WrongUsage
from preservation.storage.backends import backend_of, site_status
from preservation.storage.backends.device_addresses import DeviceAddresses
from preservation.storage.ledger.totals import sites_with_totals
from preservation.storage.operations import asking
from preservation.storage.operations.asking import ask_to_replace_library
from preservation.storage.operations.drive_test import suggested_scratch
from preservation.storage.operations.library_status import drive_summary, library_summary
from preservation.storage.operations.sites import held_only_at
from preservation.storage.upkeep.repair import copies_at, rebuild_obstacles
from preservation.web import library_forms
from preservation.web.gate import SignedIn
from preservation.web.submitting import form_page, posted, submit


@needs(Ability.OVERSEE)
@require_safe
def detail(request: SignedIn, name: str) -> HttpResponse:
    site_status.note_absent_folders()
    site = get_object_or_404(sites_with_totals(), name=name)
    context = {
        "site": site,
        "backend": backend_of(site),
        "library": library_summary(site),
        "rebuild_obstacles": rebuild_obstacles(copies_at(site)),
        "inventory": Inventory.objects.filter(site=site).first(),
        "drives": [drive_summary(drive) for drive in site.drives.all()],
    }
    return render(request, "libraries/detail.html", context)


@needs(Ability.ADMINISTER)
@form_page
def discover(request: SignedIn) -> HttpResponse:
    form = library_forms.DiscoveryForm(posted(request))
    ask = partial(asking.ask_to_discover, request.user)
    return submit(request, "libraries/discover.html", form, ask)


@needs(Ability.ADMINISTER)
@form_page
def add(request: SignedIn) -> HttpResponse:
    if len(request.GET.getlist("changer")) > 1:
        raise WrongUsage("A site has one changer. Go back, and tick only one with its drives.")
    found = request.GET.dict() | {"drives": "\n".join(request.GET.getlist("drives"))}
    form = library_forms.NewLibraryForm(posted(request), initial=found)

    def ask(site: str, **wiring: Any) -> Job:
        return asking.ask_to_add_library(request.user, site, DeviceAddresses(**wiring))

    return submit(request, "libraries/add.html", form, ask)


@needs(Ability.ADMINISTER)
@form_page
def replace(request: SignedIn, name: str) -> HttpResponse:
    site, form = get_object_or_404(Site, name=name), library_forms.RewiringForm(posted(request))

    def ask(confirmation: str, **wiring: Any) -> Job:
        return ask_to_replace_library(request.user, site, DeviceAddresses(**wiring), confirmation)

    doomed = held_only_at(site).count()
    return submit(request, "libraries/replace.html", form, ask, site=site, doomed=doomed)


@needs(Ability.OPERATE)
@require_POST
def take_inventory(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)
    return redirect("job", asking.ask_for_inventory(request.user, site).id)


@needs(Ability.OPERATE)
@form_page
def label(request: SignedIn, name: str) -> HttpResponse:
    site, form = get_object_or_404(Site, name=name), library_forms.LabelForm(posted(request))
    ask = partial(asking.ask_to_label, request.user, site)
    return submit(request, "libraries/label.html", form, ask, site=site)


@needs(Ability.OPERATE)
@require_POST
def clean_drive(request: SignedIn, id: int) -> HttpResponse:
    return redirect("job", asking.ask_to_clean(request.user, get_object_or_404(Drive, id=id)).id)


@needs(Ability.OPERATE)
@form_page
def qualify_drive(request: SignedIn, id: int) -> HttpResponse:
    drive = get_object_or_404(Drive, id=id)
    initial = {"scratch": suggested_scratch(drive.site)}
    form = library_forms.DriveTestForm(posted(request), initial=initial)
    ask = partial(asking.ask_to_test, request.user, drive)
    return submit(request, "libraries/test.html", form, ask, site=drive.site, drive=drive)
