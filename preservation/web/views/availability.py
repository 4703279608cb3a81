"""What a person can do about a site or a spool that is offline."""

from functools import partial

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import Site
from preservation.storage.backends import site_status
from preservation.storage.operations import site_removal
from preservation.storage.upkeep import spool_loss
from preservation.web.gate import SignedIn
from preservation.web.submitting import done, form_page, posted, submit


class Confirmation(forms.Form):
    confirmation = forms.CharField(widget=forms.TextInput({"autocomplete": "off"}))

    def asking_for(self, word: str) -> "Confirmation":
        self.fields["confirmation"].label = f"Type “{word}” to confirm"
        return self


@needs(Ability.OPERATE)
@require_POST
def check_site(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)
    return redirect("job", site_status.ask_to_check(request.user, site).id)


@needs(Ability.ADMINISTER)
@form_page
def remove_site(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)

    def remove(confirmation: str) -> HttpResponse:
        site_removal.remove_site(site, confirmation, request.user.username)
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


@needs(Ability.ADMINISTER)
@form_page
def replace_spool(request: SignedIn) -> HttpResponse:
    form = Confirmation(posted(request)).asking_for(spool_loss.CONFIRMATION)
    ask = partial(spool_loss.ask_to_replace, request.user)
    summary = spool_loss.spool_status()
    return submit(request, "storage/replace_spool.html", form, ask, spool=summary)
