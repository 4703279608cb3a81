"""The holdings, and one package."""

from uuid import UUID

from django.db.models import Count, Q, Sum
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from preservation.access.permissions import Ability, needs, packages_for, recalls_for
from preservation.access.summaries import summary
from preservation.catalogue.models import Job, JobState, PackageState, RecallState
from preservation.jobs.queue import submit
from preservation.packages.entries import Kind
from preservation.web.forms import PackageFilter
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of

_DESCRIBED_BY = ["creators", "dates", "identifiers", "subjects", "rights"]
_EVENTS_SHOWN = 30


@needs(Ability.READ)
@require_safe
def home(request: SignedIn) -> HttpResponse:
    return redirect("packages")


@needs(Ability.READ)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    packages = packages_for(request.user)
    totals = packages.exclude(state=PackageState.DELETED).aggregate(
        packages=Count("id"),
        size=Sum("bytes", default=0),
        **{state: Count("id", filter=Q(state=state)) for state in PackageState.values},
    )
    form = PackageFilter(request.GET)
    form.is_valid()  # a filter that makes no sense is left out
    for word in form.cleaned_data.get("q", "").split():
        packages = packages.filter(title__icontains=word)
    if state := form.cleaned_data.get("state"):
        packages = packages.filter(state=state)
    context = {"totals": totals, "form": form, "page": page_of(request, packages.reverse())}
    return render(request, "packages/index.html", context)


@needs(Ability.READ)
@require_safe
def detail(request: SignedIn, id: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    facts = summary(package)
    newest = package.newest_version()
    files = newest.contents().deposited().exclude(kind=Kind.FOLDER)
    recall = recalls_for(request.user).filter(packages=package).first()
    if recall and (package.state == PackageState.DELETED or recall.version_of(package) != newest):
        recall = None
    context = {
        "package": package,
        "description": [(name, facts[name]) for name in _DESCRIBED_BY if facts[name]],
        "copies": facts["copies"],
        "version": newest.number,
        "events": package.events.reverse()[:_EVENTS_SHOWN],
        "page": page_of(request, files.order_by("path")),
        "recall": recall if recall and recall.state == RecallState.READY else None,
    }
    return render(request, "packages/detail.html", context)


@needs(Ability.OPERATE)
@require_POST
def flush(request: SignedIn) -> HttpResponse:
    waiting = Job.objects.filter(kind="flush", arguments={}, state=JobState.QUEUED).first()
    return redirect("job", (waiting or submit("flush", owner=request.user)).id)
