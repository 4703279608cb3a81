"""The two ways in which a page gets its answer: at once, or from a job."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from django.forms import Form
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, jobs_for, needs
from preservation.catalogue.models import ACTIVE, Job, JobState
from preservation.errors import WrongUsage
from preservation.web.gate import SignedIn

# What templates/planning/question.html shows: `charts`, `headings`, and `rows`, each of which is
# its cells and whether it is the one to look at. The rest is for the page's own sentences.
Context = dict[str, Any]


def render_answer(
    request: SignedIn, template: str, asks: type[Form], answer: Callable[..., Context]
) -> HttpResponse:
    """Give `answer` the form's fields. One that the address leaves out has its default."""
    defaults = {name: field.initial for name, field in asks.base_fields.items()}
    form = asks(defaults | request.GET.dict())
    context: Context = {"form": form}
    if form.is_valid():
        try:
            context |= form.cleaned_data | answer(**form.cleaned_data)
        except WrongUsage as error:
            form.add_error(None, str(error))
    return render(request, template, context, status=400 if form.errors else 200)


def find_job(request: SignedIn, kind: str, id: UUID | None = None) -> Job | None:
    """The one that is named, or else the newest."""
    jobs = jobs_for(request.user).filter(kind=kind)
    return get_object_or_404(jobs, id=id) if id else jobs.order_by("sequence").last()


def render_job_answer(
    request: SignedIn, template: str, form: Form, job: Job | None, answer: Callable[..., Context]
) -> HttpResponse:
    """Give `answer` the job's result, once there is one."""
    context: Context = {"form": form, "job": job, "active": job and job.state in ACTIVE}
    if job and job.state == JobState.DONE:
        context |= job.result | answer(job.result)
    return render(request, template, context)


@needs(Ability.OVERSEE)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    return render(request, "planning/index.html")
