"""The pages that change sites, sets, cartridges and the spool. Most lead to a job's page."""

from typing import Any
from uuid import UUID

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from preservation.actions import sites, upkeep
from preservation.actions.caller import Caller, StartedJob
from preservation.actions.cartridges import erase_cartridges, release_cartridges, repack_set
from preservation.actions.libraries import set_drive_service
from preservation.catalogue.models import Cartridge, CartridgeSet, Drive, Site
from preservation.errors import Rejected
from preservation.storage.backends import backend_of
from preservation.storage.backends.virtual import MOST_CARTRIDGES, VirtualStock
from preservation.storage.operations import site_removal
from preservation.storage.operations.sites import held_only_at, unerased
from preservation.storage.retirement.erasing import needs_long_erase
from preservation.storage.upkeep import spool_loss
from preservation.web import storage_forms
from preservation.web.form_pages import calling, cleaned, done, posted, submit, to_job
from preservation.web.gate import SignedIn, on_get_or_post, on_post
from preservation.web.offers import why_not
from preservation.web.storage_forms import ConfirmationForm


@on_post(set_drive_service)
def drive(request: SignedIn, id: int) -> HttpResponse:
    found, form = get_object_or_404(Drive, id=id), storage_forms.DriveForm(request.POST)
    if not form.is_valid():
        raise Rejected("Say whether the drive is to be in service, and why in a few words.")
    in_service, note = form.cleaned_data["service"] == "in", form.cleaned_data["note"]
    set_drive_service(Caller(request.user), found, in_service=in_service, note=note)
    message = f"The drive {found} is {'in' if in_service else 'out of'} service."
    return done(request, message, "library", found.site.name)


@on_post(sites.add_blanks)
def add_blanks(request: SignedIn, name: str) -> HttpResponse:
    site, form = get_object_or_404(Site, name=name), storage_forms.BlanksForm(request.POST)
    if "count" in form.errors:
        raise Rejected(f"Add from 1 to {MOST_CARTRIDGES:,} cartridges.")
    return to_job(sites.add_blanks(Caller(request.user), site, **cleaned(form)))


@on_post(sites.adopt_site)
def adopt(request: SignedIn, name: str) -> HttpResponse:
    return to_job(sites.adopt_site(Caller(request.user), get_object_or_404(Site, name=name)))


@on_post(repack_set)
def repack(request: SignedIn, id: UUID) -> HttpResponse:
    return to_job(repack_set(Caller(request.user), get_object_or_404(CartridgeSet, id=id)))


@on_get_or_post(erase_cartridges)
def erase(request: SignedIn, barcode: str) -> HttpResponse:
    cartridge = get_object_or_404(Cartridge, barcode=barcode)
    backend, form = backend_of(cartridge.site), storage_forms.ErasureForm(posted(request))
    if (is_long := needs_long_erase(cartridge)) or backend.erases_by_deleting:
        form.fields["long"].widget = forms.HiddenInput()  # there is nothing to choose
    act = calling(erase_cartridges, request, [barcode])
    facts = {"cartridge": cartridge, "backend": backend, "needs_long_erase": is_long}
    return submit(
        request, "storage/erase.html", form, act, **facts, obstacle=why_not("erase", cartridge)
    )


@on_get_or_post(release_cartridges)
def release(request: SignedIn, barcode: str) -> HttpResponse:
    cartridge = get_object_or_404(Cartridge, barcode=barcode)
    form = storage_forms.BarcodeConfirmation(posted(request))
    act = calling(release_cartridges, request, [barcode])
    return submit(
        request,
        "storage/release.html",
        form,
        act,
        cartridge=cartridge,
        obstacle=why_not("release cartridge", cartridge),
    )


@on_get_or_post(sites.add_site)
def add_site(request: SignedIn) -> HttpResponse:
    form = storage_forms.NewSiteForm(posted(request))

    def act(name: str, folder: str, **stock: Any) -> StartedJob[Any]:
        return sites.add_site(Caller(request.user), name, VirtualStock(**stock), folder)

    return submit(request, "storage/add_site.html", form, act)


@on_get_or_post(sites.replace_site)
def replace_site(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)
    form = storage_forms.ReplaceSiteForm(posted(request))

    def act(folder: str, confirmation: str, **stock: Any) -> StartedJob[Any]:
        caller = Caller(request.user, confirmation)
        return sites.replace_site(caller, site, VirtualStock(**stock), folder)

    lost = held_only_at(site).count()
    return submit(request, "storage/replace_site.html", form, act, site=site, lost=lost)


@on_post(sites.check_site)
def check_site(request: SignedIn, name: str) -> HttpResponse:
    return to_job(sites.check_site(Caller(request.user), get_object_or_404(Site, name=name)))


@on_get_or_post(sites.remove_site)
def remove_site(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)

    def remove(confirmation: str) -> HttpResponse:
        sites.remove_site(Caller(request.user, confirmation), site)
        return done(request, f"The site {site} is removed.", "storage")

    return submit(
        request,
        "storage/remove_site.html",
        ConfirmationForm(posted(request)).asking_for(site.name),
        remove,
        site=site,
        obstacle=site_removal.why_not_remove(site),
        unerased=unerased(site).count(),
    )


@on_get_or_post(upkeep.replace_spool)
def replace_spool(request: SignedIn) -> HttpResponse:
    form = ConfirmationForm(posted(request)).asking_for(spool_loss.CONFIRMATION)
    act = calling(upkeep.replace_spool, request)
    return submit(
        request,
        "storage/replace_spool.html",
        form,
        act,
        spool=spool_loss.spool_status(),
        obstacle=why_not("replace spool"),
    )
