"""Cartridges that people carry: mail slots, shelves, and requests to the operator."""

from zlib import crc32

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from preservation.access.permissions import Ability, needs
from preservation.catalogue.models import Job, Site
from preservation.storage.handling import blanks, errands, requests, shelves
from preservation.storage.libraries import cartridges_named
from preservation.units import counted
from preservation.web.confirming import confirm, form_page, posted
from preservation.web.gate import SignedIn
from preservation.web.library_forms import BarcodesForm, RegistrationForm, ShelfForm


@needs(Ability.OPERATE)
@require_POST
def import_all(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)
    batch = request.POST.get("batch", "").strip()
    return redirect("job", errands.ask_to_import(request.user, site, batch).id)


@needs(Ability.OPERATE)
@form_page
def export(request: SignedIn) -> HttpResponse:
    form = ShelfForm(posted(request), initial=request.GET.dict())

    def ask() -> Job:
        cartridges = cartridges_named(form.cleaned_data["barcodes"])
        return errands.ask_to_export(request.user, cartridges, form.cleaned_data["shelf"])

    return confirm(request, "handling/export.html", form, ask)


@needs(Ability.OPERATE)
@form_page
def shelve(request: SignedIn) -> HttpResponse:
    form = ShelfForm(posted(request), initial=request.GET.dict())

    def act() -> str:
        cartridges = cartridges_named(form.cleaned_data["barcodes"])
        shelves.shelve(cartridges, form.cleaned_data["shelf"])
        kept = counted(len(cartridges), "cartridge")
        messages.success(request, f"Kept at {cartridges[0].shelf}: {kept}.")
        return reverse("cartridges", query={"condition": "shelved"})

    return confirm(request, "handling/shelve.html", form, act)


@needs(Ability.OPERATE)
@form_page
def give_up(request: SignedIn) -> HttpResponse:
    form = BarcodesForm(posted(request), initial=request.GET.dict())

    def act() -> str:
        shelves.give_up(cartridges_named(form.cleaned_data["barcodes"]))
        messages.success(request, "The next audit rebuilds what is missing.")
        return reverse("cartridges", query={"condition": "missing"})

    return confirm(request, "handling/lost.html", form, act)


@needs(Ability.OPERATE)
@form_page
def register(request: SignedIn, name: str) -> HttpResponse:
    site, form = get_object_or_404(Site, name=name), RegistrationForm(posted(request))

    def act() -> str:
        added = blanks.register(site, **form.cleaned_data)
        messages.success(request, f"Added {counted(len(added), 'cartridge')}.")
        return reverse("library", args=[name])

    return confirm(request, "handling/register.html", form, act, site=site)


@needs(Ability.OVERSEE)
@require_safe
def open_requests(request: SignedIn) -> HttpResponse:
    """The page polls with what it shows, and is left alone until that changes, focus and all."""
    asked = requests.open_requests()
    showing = ".".join(f"{each.pk}-{each.state}-{crc32(each.words.encode())}" for each in asked)
    digest = str(crc32(showing.encode()))
    if request.GET.get("showing") == digest and "HX-Request" in request.headers:
        return HttpResponse(status=204)
    return render(request, "handling/requests.html", {"asked": asked, "showing": digest})


@needs(Ability.OPERATE)
@require_POST
def done(request: SignedIn, id: int) -> HttpResponse:
    requests.confirm(id, request.user.username)
    return redirect("requests")


@needs(Ability.OPERATE)
@require_POST
def decline(request: SignedIn, id: int) -> HttpResponse:
    declined = requests.decline(id, request.user.username)
    messages.success(request, f"Declined. {declined.cartridge} is not written off.")
    return redirect("requests")
