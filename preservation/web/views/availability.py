"""What a person can do about a site or a spool that is offline."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST

from preservation.accounts.permissions import needs
from preservation.actions import sites, spool
from preservation.actions.caller import Caller, StartedJob
from preservation.catalogue.models import Site
from preservation.storage.operations import site_removal
from preservation.storage.upkeep import spool_loss
from preservation.web.gate import SignedIn
from preservation.web.submitting import done, form_page, posted, submit, to_job


class Confirmation(forms.Form):
    confirmation = forms.CharField(widget=forms.TextInput({"autocomplete": "off"}))

    def asking_for(self, word: str) -> "Confirmation":
        self.fields["confirmation"].label = f"Type “{word}” to confirm"
        return self


@needs(sites.check_site)
@require_POST
def check_site(request: SignedIn, name: str) -> HttpResponse:
    return to_job(sites.check_site(Caller(request.user), get_object_or_404(Site, name=name)))


@needs(sites.remove_site)
@form_page
def remove_site(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)

    def remove(confirmation: str) -> HttpResponse:
        sites.remove_site(Caller(request.user, confirmation), site)
        return done(request, f"The site {site} is removed.", "storage")

    return submit(
        request,
        "storage/remove_site.html",
        Confirmation(posted(request)).asking_for(site.name),
        remove,
        site=site,
        obstacle=site_removal.why_not_remove(site),
        unerased=site_removal.unerased(site).count(),
    )


@needs(spool.replace_spool)
@form_page
def replace_spool(request: SignedIn) -> HttpResponse:
    form = Confirmation(posted(request)).asking_for(spool_loss.CONFIRMATION)

    def act(confirmation: str) -> StartedJob[Any]:
        return spool.replace_spool(Caller(request.user, confirmation))

    return submit(request, "storage/replace_spool.html", form, act, spool=spool_loss.spool_status())
