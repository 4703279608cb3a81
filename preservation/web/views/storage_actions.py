"""What can be done to sites, drives, sets and cartridges. Most of it leads to a job's page."""

from functools import partial
from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import Cartridge, CartridgeSet, Drive, Job, Site
from preservation.errors import Rejected
from preservation.storage.backends import backend_of
from preservation.storage.backends.virtual import MOST_CARTRIDGES, VirtualStock
from preservation.storage.operations import asking, sites
from preservation.storage.retirement.erasing import needs_long_erase
from preservation.web import storage_forms
from preservation.web.gate import SignedIn
from preservation.web.submitting import done, form_page, posted, submit


@needs(Ability.OPERATE)
@require_POST
def drive(request: SignedIn, id: int) -> HttpResponse:
    found = get_object_or_404(Drive, id=id)
    form = storage_forms.DriveForm(request.POST)
    if not form.is_valid():
        raise Rejected("Say whether the drive is to be in service, and why in a few words.")
    in_service = form.cleaned_data["service"] == "in"
    note = form.cleaned_data["note"] or f"{request.user} took it out of service."
    sites.set_drive(found.site, found.serial, in_service=in_service, note=note)
    news = f"The drive {found} is {'in' if in_service else 'out of'} service."
    return done(request, news, "library", found.site.name)


@needs(Ability.OPERATE)
@require_POST
def add_blanks(request: SignedIn, name: str) -> HttpResponse:
    site, form = get_object_or_404(Site, name=name), storage_forms.BlanksForm(request.POST)
    if not form.is_valid():
        raise Rejected(f"Add from 1 to {MOST_CARTRIDGES:,} cartridges.")
    return redirect("job", asking.ask_for_blanks(request.user, site, **form.cleaned_data).id)


@needs(Ability.OPERATE)
@require_POST
def adopt(request: SignedIn, name: str) -> HttpResponse:
    return redirect("job", asking.ask_to_adopt(request.user, get_object_or_404(Site, name=name)).id)


@needs(Ability.OPERATE)
@require_POST
def repack(request: SignedIn, id: UUID) -> HttpResponse:
    cartridge_set = get_object_or_404(CartridgeSet, id=id)
    return redirect("job", asking.ask_to_repack(request.user, cartridge_set).id)


@needs(Ability.OPERATE)
@form_page
def erase(request: SignedIn, barcode: str) -> HttpResponse:
    cartridge = get_object_or_404(Cartridge, barcode=barcode)
    form = storage_forms.ErasureForm(posted(request))
    ask = partial(asking.ask_to_erase, request.user, cartridge)
    facts = {
        "backend": backend_of(cartridge.site),
        "needs_long_erase": needs_long_erase(cartridge),
    }
    return submit(request, "storage/erase.html", form, ask, cartridge=cartridge, **facts)


@needs(Ability.OPERATE)
@form_page
def release(request: SignedIn, barcode: str) -> HttpResponse:
    cartridge = get_object_or_404(Cartridge, barcode=barcode)
    form = storage_forms.BarcodeConfirmation(posted(request))
    ask = partial(asking.ask_to_release, request.user, cartridge)
    return submit(request, "storage/release.html", form, ask, cartridge=cartridge)


@needs(Ability.ADMINISTER)
@form_page
def add_site(request: SignedIn) -> HttpResponse:
    form = storage_forms.NewSiteForm(posted(request))

    def ask(name: str, folder: str, **stock: Any) -> Job:
        return asking.ask_to_add_site(request.user, name, VirtualStock(**stock), folder)

    return submit(request, "storage/add_site.html", form, ask)


@needs(Ability.ADMINISTER)
@form_page
def replace_site(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)
    form = storage_forms.ReplaceSiteForm(posted(request))

    def ask(folder: str, confirmation: str, **stock: Any) -> Job:
        return asking.ask_to_replace_site(
            request.user, site, VirtualStock(**stock), folder, confirmation
        )

    doomed = sites.held_only_at(site).count()
    return submit(request, "storage/replace_site.html", form, ask, site=site, doomed=doomed)
