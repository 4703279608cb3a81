"""Handles the form that is sent to a page: shows its errors, or acts on it and redirects."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from preservation.actions.caller import Caller, StartedJob
from preservation.catalogue.models import Job
from preservation.errors import Rejected, WrongUsage
from preservation.web.forms.changes import record_values, require_unchanged, snapshot
from preservation.web.forms.once import SecretPage
from preservation.web.gate import SignedIn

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
    """Show the form until it is valid and `act` accepts its fields. A job leads to its page.

    The form's `initial` is its record as it is now. If that has changed, nothing is saved.
    """
    if form.initial:
        record = record_values(form)
        require_unchanged(request, record, {field.name: field.label for field in form})
        context["opened_with"] = snapshot(record)
    if form.is_valid():
        try:
            outcome = act(**form.cleaned_data)
        except (Rejected, WrongUsage) as refusal:
            form.add_error(None, str(refusal))
        else:
            return outcome if isinstance(outcome, HttpResponse) else to_job(outcome)
    return render(request, template, {"form": form, **context}, status=400 if form.errors else 200)


def calling(action: Callable[..., Any], request: SignedIn, *args: object) -> Callable[..., Any]:
    """Return an `act` for `submit`, which calls the action with `args` and the form's fields."""
    return lambda confirmation="", **fields: action(
        Caller(request.user, confirmation), *args, **fields
    )


def to_job(started: Job | StartedJob[Any]) -> HttpResponse:
    """Redirect to the page of a job that has just been queued."""
    return redirect("job", (started if isinstance(started, Job) else started.job).id)


def done(request: HttpRequest, news: str, to: str, *parts: object) -> HttpResponse:
    """Redirect to a route or an address, and show a message of success there."""
    messages.success(request, news)
    return redirect(to, *parts)


def cleaned(form: Form) -> dict[str, Any]:
    """Return the form's data, or raise WrongUsage. It is for a form that has no page of its own."""
    if not form.is_valid():
        faults = (f"{field.label}: {error}" for field in form for error in field.errors)
        raise WrongUsage(" ".join(faults))
    return form.cleaned_data


def show_secret(
    request: HttpRequest, heading: str, secret: str, advice: str, back: str
) -> HttpResponse:
    """Render the secret in the response itself, so that no session or cookie holds it."""
    return SecretPage(request, secret, advice, heading=heading, back=back)


def submit_settings(
    request: HttpRequest, form: Form, act: Any, title: str, back: str
) -> HttpResponse:
    """Handle a page that has only a form, and a link `back` to a list. See `submit`."""
    return submit(request, "settings/form.html", form, act, heading=title, back=back)
