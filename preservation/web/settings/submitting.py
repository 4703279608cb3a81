"""What all settings forms do when they are sent."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from preservation.errors import Rejected, WrongUsage

shows_form = require_http_methods(["GET", "HEAD", "POST"])


def posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def submit(
    request: HttpRequest,
    form: Form,
    act: Callable[..., HttpResponse],
    template: str,
    **context: Any,
) -> HttpResponse:
    """Give `act` the fields of a valid form. Otherwise show the form, with what is wrong."""
    if form.is_valid():
        try:
            return act(**form.cleaned_data)
        except (Rejected, WrongUsage) as error:
            form.add_error(None, str(error))
    status = 400 if form.is_bound else 200
    return render(request, f"settings/{template}.html", {"form": form, **context}, status=status)


def done(request: HttpRequest, news: str, route: str, *parts: object) -> HttpResponse:
    messages.success(request, news)
    return redirect(route, *parts)


def reveal(request: HttpRequest, heading: str, secret: str, advice: str, back: str) -> HttpResponse:
    """In the answer itself, so that the secret is kept in no session or cookie."""
    context = {"heading": heading, "secret": secret, "advice": advice, "back": back}
    return render(request, "settings/secret.html", context)
