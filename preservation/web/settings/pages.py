"""The two pages that the settings share: a plain form, and a secret that is shown once."""

from typing import Any

from django.forms import Form
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from preservation.web.form_pages import submit


def show_secret(
    request: HttpRequest, heading: str, secret: str, advice: str, back: str
) -> HttpResponse:
    """Render the secret in the response itself, so that no session or cookie holds it."""
    context = {"heading": heading, "secret": secret, "advice": advice, "back": back}
    return render(request, "settings/secret.html", context)


def submit_settings(
    request: HttpRequest, form: Form, act: Any, title: str, back: str
) -> HttpResponse:
    """Handle a page that has only a form, and a link `back` to a list. See `submit`."""
    return submit(request, "settings/form.html", form, act, heading=title, back=back)
