"""Cartridges that people carry: mail slots, shelves, and requests to the operator."""

from zlib import crc32

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import Job, Site
from preservation.filters.storage import RequestFilter, awaited_requests
from preservation.storage.handling import registration, shelves
from preservation.storage.ledger.lookups import cartridges_named
from preservation.storage.operations import asking
from preservation.storage.operator_requests import answering
from preservation.storage.upkeep.repair import rebuild_outlook
from preservation.units import counted
from preservation.web.gate import SignedIn
from preservation.web.library_forms import BarcodesForm, RegistrationForm, ShelfForm
from preservation.web.submitting import done, form_page, posted, submit


@needs(Ability.OPERATE)
@require_POST
def import_all(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)
    batch = request.POST.get("batch", "").strip()
    return redirect("job", asking.ask_to_import(request.user, site, batch).id)


@needs(Ability.OPERATE)
@form_page
def export(request: SignedIn) -> HttpResponse:
    form = ShelfForm(posted(request), initial=request.GET.dict())

    def ask(barcodes: list[str], shelf: str) -> Job:
        return asking.ask_to_export(request.user, cartridges_named(barcodes), shelf)

    return submit(request, "handling/export.html", form, ask)


@needs(Ability.OPERATE)
@form_page
def shelve(request: SignedIn) -> HttpResponse:
    form = ShelfForm(posted(request), initial=request.GET.dict())

    def act(barcodes: list[str], shelf: str) -> HttpResponse:
        shelves.shelve(cartridges := cartridges_named(barcodes), shelf)
        news = f"Kept at {cartridges[0].shelf}: {counted(len(cartridges), 'cartridge')}."
        return done(request, news, reverse("cartridges", query={"condition": "shelved"}))

    return submit(request, "handling/shelve.html", form, act)


@needs(Ability.OPERATE)
@form_page
def give_up(request: SignedIn) -> HttpResponse:
    form = BarcodesForm(posted(request), initial=request.GET.dict())

    def act(barcodes: list[str]) -> HttpResponse:
        shelves.declare_lost(cartridges := cartridges_named(barcodes))
        missing = reverse("cartridges", query={"condition": "missing"})
        return done(request, rebuild_outlook(cartridges).replace("`", ""), missing)

    return submit(request, "handling/lost.html", form, act)


@needs(Ability.OPERATE)
@form_page
def register(request: SignedIn, name: str) -> HttpResponse:
    site, form = get_object_or_404(Site, name=name), RegistrationForm(posted(request))

    def act(barcodes: list[str], batch: str) -> HttpResponse:
        added = registration.register(site, barcodes, batch)
        return done(request, f"Added {counted(len(added), 'cartridge')}.", "library", name)

    return submit(request, "handling/register.html", form, act, site=site)


@needs(Ability.OVERSEE)
@require_safe
def open_requests(request: SignedIn) -> HttpResponse:
    """The page polls with what it shows, and is left alone until that changes, focus and all."""
    filters = RequestFilter(request.GET, awaited_requests())
    asked = filters.qs
    showing = ".".join(f"{each.pk}-{each.state}-{crc32(each.words.encode())}" for each in asked)
    digest = str(crc32(showing.encode()))
    if request.GET.get("showing") == digest and "HX-Request" in request.headers:
        return HttpResponse(status=204)
    context = {"form": filters.form, "asked": asked, "showing": digest}
    return render(request, "handling/requests.html", context)


@needs(Ability.OPERATE)
@require_POST
def confirm_request(request: SignedIn, id: int) -> HttpResponse:
    answering.confirm(id, request.user.username)
    return redirect("requests")


@needs(Ability.OPERATE)
@require_POST
def decline_request(request: SignedIn, id: int) -> HttpResponse:
    declined = answering.decline(id, request.user.username)
    return done(request, f"Declined. {declined.cartridge} is not written off.", "requests")
