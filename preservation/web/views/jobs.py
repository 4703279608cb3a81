"""Following a job while it runs."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.template.loader import select_template
from django.views.decorators.http import require_safe
from django_htmx.http import HttpResponseClientRefresh

from preservation.access.permissions import Ability, jobs_for, needs
from preservation.catalogue.models import ACTIVE
from preservation.web.gate import SignedIn


@needs(Ability.READ)
@require_safe
def detail(request: SignedIn, id: UUID) -> HttpResponse:
    """A kind of job can tell of its result in templates/jobs/results/KIND.html."""
    job = get_object_or_404(jobs_for(request.user), id=id)
    result = select_template([f"jobs/results/{job.kind}.html", "jobs/results/any.html"])
    context = {"job": job, "active": job.state in ACTIVE, "result": result}
    return render(request, "jobs/detail.html", context)


@needs(Ability.READ)
@require_safe
def progress(request: SignedIn, id: UUID) -> HttpResponse:
    """What parts/job.html polls. When the job has ended, the page around it is reloaded."""
    job = get_object_or_404(jobs_for(request.user), id=id)
    if job.state not in ACTIVE:
        return HttpResponseClientRefresh()
    return render(request, "parts/job.html", {"job": job})
