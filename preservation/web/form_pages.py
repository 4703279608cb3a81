"""What a page does with a form that is sent to it."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from preservation.actions.caller import StartedJob
from preservation.catalogue.models import Job
from preservation.errors import Rejected, WrongUsage

form_page = require_http_methods(["GET", "HEAD", "POST"])


def posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def submit(
    request: HttpRequest,
    template: str,
    form: Form,
    act: Callable[..., Job | StartedJob[Any] | HttpResponse],
    **context: Any,
) -> HttpResponse:
    """Show the form until it is valid and `act` accepts its fields. A job leads to its page."""
    if form.is_valid():
        try:
            outcome = act(**form.cleaned_data)
        except (Rejected, WrongUsage) as refusal:
            form.add_error(None, str(refusal))
        else:
            return outcome if isinstance(outcome, HttpResponse) else to_job(outcome)
    return render(request, template, {"form": form, **context}, status=400 if form.errors else 200)


def to_job(started: Job | StartedJob[Any]) -> HttpResponse:
    """Redirect to the page of a job that has just been queued."""
    return redirect("job", (started if isinstance(started, Job) else started.job).id)


def done(request: HttpRequest, news: str, to: str, *parts: object) -> HttpResponse:
    """Go on to a route or an address, and tell the news there."""
    messages.success(request, news)
    return redirect(to, *parts)


def cleaned(form: Form) -> dict[str, Any]:
    """For a form that has no page to show its errors on."""
    if not form.is_valid():
        faults = (f"{field.label}: {error}" for field in form for error in field.errors)
        raise WrongUsage(" ".join(faults))
    return form.cleaned_data
