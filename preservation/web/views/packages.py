"""The holdings, and searching them."""

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from preservation.access.narrowing import narrowed
from preservation.access.permissions import Ability, needs, packages_for
from preservation.catalogue.models import PackageState
from preservation.storage.errands import ask_to_flush
from preservation.web.gate import SignedIn
from preservation.web.package_forms import SearchForm
from preservation.web.paging import page_of


@needs(Ability.READ)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    packages, form = packages_for(request.user), SearchForm(request.user, request.GET)
    found = (
        narrowed(packages.order_by("-created_at", "-id"), **form.cleaned_data)
        if form.is_valid()
        else packages.none()
    )
    context = {
        "form": form,
        "page": page_of(request, found),
        "waiting": packages.filter(state=PackageState.STAGED).exists(),
    }
    return render(request, "packages/index.html", context)


@needs(Ability.OPERATE)
@require_POST
def flush(request: SignedIn) -> HttpResponse:
    return redirect("job", ask_to_flush(request.user).id)
