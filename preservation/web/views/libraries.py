"""The pages for a site's library and its drives."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from preservation.accounts.permissions import Ability
from preservation.actions import libraries
from preservation.actions.caller import Caller, StartedJob
from preservation.actions.sites import replace_site
from preservation.catalogue.models import Drive, Inventory, Site
from preservation.errors import WrongUsage
from preservation.storage.backends import backend_of, site_status
from preservation.storage.backends.scsi import DeviceAddresses
from preservation.storage.ledger.lookups import sites_with_totals
from preservation.storage.operations.drive_test import suggested_scratch
from preservation.storage.operations.library_status import summarise_drive, summarise_library
from preservation.storage.operations.sites import held_only_at
from preservation.storage.upkeep.repair import copies_at, rebuild_obstacles
from preservation.web import storage_forms
from preservation.web.form_pages import calling, posted, submit, to_job
from preservation.web.gate import SignedIn, on_get, on_get_or_post, on_post


@on_get(Ability.OVERSEE)
def detail(request: SignedIn, name: str) -> HttpResponse:
    site_status.note_absent_folders()
    site = get_object_or_404(sites_with_totals(), name=name)
    context = {
        "site": site,
        "backend": backend_of(site),
        "library": summarise_library(site),
        "rebuild_obstacles": rebuild_obstacles(copies_at(site)),
        "inventory": Inventory.objects.filter(site=site).first(),
        "drives": [summarise_drive(drive) for drive in site.drives.all()],
    }
    return render(request, "libraries/detail.html", context)


@on_get_or_post(libraries.discover_devices)
def discover(request: SignedIn) -> HttpResponse:
    form = storage_forms.DiscoveryForm(posted(request))
    act = calling(libraries.discover_devices, request)
    return submit(request, "libraries/discover.html", form, act)


@on_get_or_post(libraries.connect_library)
def add(request: SignedIn) -> HttpResponse:
    if len(request.GET.getlist("changer")) > 1:
        raise WrongUsage("A site has one changer. Go back, and tick only one with its drives.")
    found = request.GET.dict() | {"drives": "\n".join(request.GET.getlist("drives"))}
    form = storage_forms.NewLibraryForm(posted(request), initial=found)

    def act(site: str, **wiring: Any) -> StartedJob[Any]:
        return libraries.connect_library(Caller(request.user), site, DeviceAddresses(**wiring))

    return submit(request, "libraries/add.html", form, act)


@on_get_or_post(replace_site)
def replace(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)
    form = storage_forms.ReplaceLibraryForm(posted(request))

    def act(confirmation: str, **wiring: Any) -> StartedJob[Any]:
        return replace_site(Caller(request.user, confirmation), site, DeviceAddresses(**wiring))

    lost = held_only_at(site).count()
    return submit(request, "libraries/replace.html", form, act, site=site, lost=lost)


@on_post(libraries.take_inventory)
def take_inventory(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)
    return to_job(libraries.take_inventory(Caller(request.user), site))


@on_get_or_post(libraries.label_blanks)
def label(request: SignedIn, name: str) -> HttpResponse:
    site, form = get_object_or_404(Site, name=name), storage_forms.LabelForm(posted(request))
    act = calling(libraries.label_blanks, request, site)
    return submit(request, "libraries/label.html", form, act, site=site)


@on_post(libraries.clean_drive)
def clean_drive(request: SignedIn, id: int) -> HttpResponse:
    return to_job(libraries.clean_drive(Caller(request.user), get_object_or_404(Drive, id=id)))


@on_get_or_post(libraries.start_drive_test)
def drive_test(request: SignedIn, id: int) -> HttpResponse:
    drive = get_object_or_404(Drive, id=id)
    initial = {"scratch": suggested_scratch(drive.site)}
    form = storage_forms.DriveTestForm(posted(request), initial=initial)
    act = calling(libraries.start_drive_test, request, drive)
    return submit(request, "libraries/test.html", form, act, site=drive.site, drive=drive)
