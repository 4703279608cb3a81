"""Showing a password, a token or a secret, once."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render


def show_secret(
    request: HttpRequest, heading: str, secret: str, advice: str, back: str
) -> HttpResponse:
    """In the answer itself, so that the secret is kept in no session or cookie."""
    context = {"heading": heading, "secret": secret, "advice": advice, "back": back}
    return render(request, "settings/secret.html", context)
