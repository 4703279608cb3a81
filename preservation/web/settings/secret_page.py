"""Shows a new password, token or signing secret, once."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render


def show_secret(
    request: HttpRequest, heading: str, secret: str, advice: str, back: str
) -> HttpResponse:
    """Render the secret in the response itself, so that no session or cookie holds it."""
    context = {"heading": heading, "secret": secret, "advice": advice, "back": back}
    return render(request, "settings/secret.html", context)
