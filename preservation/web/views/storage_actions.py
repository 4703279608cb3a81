"""What can be done to sites, drives, sets and cartridges. Most of it leads to a job's page."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.forms import Form
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_http_methods, require_POST

from preservation.access.permissions import Ability, needs
from preservation.catalogue.models import Cartridge, CartridgeSet, Drive, Job, Site
from preservation.errors import Rejected, WrongUsage
from preservation.storage import errands, sites
from preservation.storage.stocking import MOST_CARTRIDGES
from preservation.web import storage_forms
from preservation.web.gate import SignedIn

_form_page = require_http_methods(["GET", "HEAD", "POST"])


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
    messages.success(request, f"The drive {found} is {'in' if in_service else 'out of'} service.")
    return redirect("site", found.site.name)


@needs(Ability.OPERATE)
@require_POST
def add_blanks(request: SignedIn, name: str) -> HttpResponse:
    site, form = get_object_or_404(Site, name=name), storage_forms.BlanksForm(request.POST)
    if not form.is_valid():
        raise Rejected(f"Add from 1 to {MOST_CARTRIDGES:,} cartridges.")
    return redirect(
        "job", errands.ask_for_blanks(request.user, site, form.cleaned_data["count"]).id
    )


@needs(Ability.OPERATE)
@require_POST
def adopt(request: SignedIn, name: str) -> HttpResponse:
    return redirect(
        "job", errands.ask_to_adopt(request.user, get_object_or_404(Site, name=name)).id
    )


@needs(Ability.OPERATE)
@require_POST
def repack(request: SignedIn, id: UUID) -> HttpResponse:
    cartridge_set = get_object_or_404(CartridgeSet, id=id)
    return redirect("job", errands.ask_to_repack(request.user, cartridge_set).id)


@needs(Ability.OPERATE)
@_form_page
def erase(request: SignedIn, barcode: str) -> HttpResponse:
    cartridge = get_object_or_404(Cartridge, barcode=barcode)
    form = storage_forms.EraseForm(_posted(request))

    def ask() -> Job:
        return errands.ask_to_erase(request.user, cartridge, form.cleaned_data["confirmation"])

    return _confirm(request, "storage/erase.html", form, ask, cartridge=cartridge)


@needs(Ability.ADMINISTER)
@_form_page
def add_site(request: SignedIn) -> HttpResponse:
    form = storage_forms.NewSiteForm(_posted(request))

    def ask() -> Job:
        given = form.cleaned_data
        return errands.ask_to_add_site(request.user, given["name"], form.stock(), given["folder"])

    return _confirm(request, "storage/add_site.html", form, ask)


@needs(Ability.ADMINISTER)
@_form_page
def replace_site(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)
    form = storage_forms.ReplaceSiteForm(_posted(request))

    def ask() -> Job:
        given = form.cleaned_data
        return errands.ask_to_replace_site(
            request.user, site, form.stock(), given["folder"], given["confirmation"]
        )

    doomed = sites.held_only_at(site).count()
    return _confirm(request, "storage/replace_site.html", form, ask, site=site, doomed=doomed)


def _posted(request: SignedIn) -> Any:
    return request.POST if request.method == "POST" else None


def _confirm(
    request: SignedIn, template: str, form: Form, ask: Callable[[], Job], **context: Any
) -> HttpResponse:
    """Show the form until it is filled in and the service agrees."""
    if form.is_valid():
        try:
            return redirect("job", ask().id)
        except (Rejected, WrongUsage) as refusal:
            form.add_error(None, str(refusal))
    return render(request, template, {"form": form, **context}, status=400 if form.errors else 200)
