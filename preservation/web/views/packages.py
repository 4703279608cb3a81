"""The page that lists and searches packages."""

from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, needs, packages_for
from preservation.actions.caller import Caller
from preservation.actions.spool import flush_spool
from preservation.catalogue.models import PackageState
from preservation.filters.packages import PackageList
from preservation.web.form_pages import to_job
from preservation.web.gate import SignedIn
from preservation.web.package_forms import SearchForm
from preservation.web.paging import page_of_packages


@needs(Ability.READ)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    form = SearchForm(request.user, request.GET)
    page = None
    if form.is_valid():
        found = PackageList(request.user, newest_first=True, **form.cleaned_data)
        page = page_of_packages(request, found)
    context = {
        "form": form,
        "page": page,
        "waiting": packages_for(request.user).filter(state=PackageState.STAGED).exists(),
    }
    return render(request, "packages/index.html", context)


@needs(flush_spool)
@require_POST
def flush(request: SignedIn) -> HttpResponse:
    return to_job(flush_spool(Caller(request.user)))
