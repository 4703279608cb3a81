"""What is done about cartridges that are going bad: each site's policy, and what comes next."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import Cartridge, Recopy, Site
from preservation.health.cases import cases
from preservation.health.recopying import set_policy
from preservation.health.reviewing import reviewed_at
from preservation.health.tasks import ask_to_read_again
from preservation.health.verdicts import REVIEW
from preservation.jobs.control import ask_for
from preservation.web.form_pages import done
from preservation.web.gate import SignedIn


@needs(Ability.OVERSEE)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    context = {
        "sites": Site.objects.all(),
        "policies": Recopy.choices,
        "cases": list(cases()),
        "reviewed_at": reviewed_at(),
    }
    return render(request, "health/recopying.html", context)


@needs(Ability.OPERATE)
@require_POST
def change(request: SignedIn, name: str) -> HttpResponse:
    site = get_object_or_404(Site, name=name)
    set_policy(site, request.POST.get("recopy", ""))
    return done(request, f"Recopying at {site} is now {site.recopy}.", "health-recopy")


@needs(Ability.OPERATE)
@require_POST
def review(request: SignedIn) -> HttpResponse:
    return redirect("job", ask_for(REVIEW, request.user).id)


@needs(Ability.OPERATE)
@require_POST
def read_again(request: SignedIn, barcode: str) -> HttpResponse:
    cartridge = get_object_or_404(Cartridge, barcode=barcode)
    return redirect("job", ask_to_read_again(request.user, cartridge).id)
