"""The pages for cartridges that people carry: mail slots, shelves and operator requests."""

from zlib import crc32

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from preservation.accounts.permissions import Ability
from preservation.actions import cartridges
from preservation.actions.caller import Caller
from preservation.actions.jobs import answer_request
from preservation.catalogue.models import Site
from preservation.filters.storage import RequestFilter, awaited_requests
from preservation.storage.ledger.lookups import cartridges_named
from preservation.storage.upkeep.repair import rebuild_outlook
from preservation.units import counted
from preservation.web.form_pages import done, posted, submit, to_job
from preservation.web.gate import SignedIn, on_get, on_get_or_post, on_post
from preservation.web.storage_forms import BarcodesForm, RegistrationForm, ShelfForm


@on_post(cartridges.import_cartridges)
def import_all(request: SignedIn, name: str) -> HttpResponse:
    site, batch = get_object_or_404(Site, name=name), request.POST.get("batch", "").strip()
    return to_job(cartridges.import_cartridges(Caller(request.user), site, batch))


@on_get_or_post(cartridges.export_cartridges)
def export(request: SignedIn) -> HttpResponse:
    form = ShelfForm(posted(request), initial=request.GET.dict())

    def act(barcodes: list[str], shelf: str) -> HttpResponse:
        named = cartridges_named(barcodes)
        return to_job(cartridges.export_cartridges(Caller(request.user), named, shelf))

    return submit(request, "handling/export.html", form, act)


@on_get_or_post(cartridges.shelve_cartridges)
def shelve(request: SignedIn) -> HttpResponse:
    form = ShelfForm(posted(request), initial=request.GET.dict())

    def act(barcodes: list[str], shelf: str) -> HttpResponse:
        shelved = cartridges.shelve_cartridges(Caller(request.user), barcodes, shelf)
        message = f"Kept at {shelved[0].shelf}: {counted(len(shelved), 'cartridge')}."
        return done(request, message, reverse("cartridges", query={"condition": "shelved"}))

    return submit(request, "handling/shelve.html", form, act)


@on_get_or_post(cartridges.report_lost)
def report_lost(request: SignedIn) -> HttpResponse:
    form = BarcodesForm(posted(request), initial=request.GET.dict())

    def act(barcodes: list[str]) -> HttpResponse:
        lost = cartridges.report_lost(Caller(request.user), barcodes)
        missing = reverse("cartridges", query={"condition": "missing"})
        return done(request, rebuild_outlook(lost).replace("`", ""), missing)

    return submit(request, "handling/lost.html", form, act)


@on_get_or_post(cartridges.register_cartridges)
def register(request: SignedIn, name: str) -> HttpResponse:
    site, form = get_object_or_404(Site, name=name), RegistrationForm(posted(request))

    def act(barcodes: list[str], batch: str) -> HttpResponse:
        added = cartridges.register_cartridges(Caller(request.user), site, barcodes, batch)
        return done(request, f"Added {counted(len(added), 'cartridge')}.", "library", name)

    return submit(request, "handling/register.html", form, act, site=site)


@on_get(Ability.OVERSEE)
def open_requests(request: SignedIn) -> HttpResponse:
    """Show the open requests. A poll gets 204 until they change, so the page keeps its focus."""
    filters = RequestFilter(request.GET, awaited_requests())
    asked = filters.qs
    showing = ".".join(f"{each.pk}-{each.state}-{crc32(each.words.encode())}" for each in asked)
    digest = str(crc32(showing.encode()))
    if request.GET.get("showing") == digest and "HX-Request" in request.headers:
        return HttpResponse(status=204)
    context = {"form": filters.form, "asked": asked, "showing": digest}
    return render(request, "handling/requests.html", context)


@on_post(answer_request)
def confirm_request(request: SignedIn, id: int) -> HttpResponse:
    answer_request(Caller(request.user), id, done=True)
    return redirect("requests")


@on_post(answer_request)
def decline_request(request: SignedIn, id: int) -> HttpResponse:
    declined = answer_request(Caller(request.user), id, done=False)
    return done(request, f"Declined. {declined.cartridge} is not written off.", "requests")
