"""Pages that are one form, shown until it is filled in and the service agrees."""

from collections.abc import Callable
from typing import Any

from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from preservation.catalogue.models import Job
from preservation.errors import Rejected, WrongUsage

form_page = require_http_methods(["GET", "HEAD", "POST"])


def posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def confirm(
    request: HttpRequest, template: str, form: Form, act: Callable[[], Job | str], **context: Any
) -> HttpResponse:
    """`act` returns the job to follow, or the address to go on to."""
    if form.is_valid():
        try:
            outcome = act()
        except (Rejected, WrongUsage) as refusal:
            form.add_error(None, str(refusal))
        else:
            return redirect("job", outcome.id) if isinstance(outcome, Job) else redirect(outcome)
    return render(request, template, {"form": form, **context}, status=400 if form.errors else 200)
