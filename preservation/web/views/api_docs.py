"""The API's reference, to browse and to try."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.web.gate import POLICY


@needs(Ability.PUBLIC)
@require_safe
def reference(request: HttpRequest) -> HttpResponse:
    response = render(request, "api_docs.html")
    # Swagger UI's stylesheet carries its icons within it.
    response["Content-Security-Policy"] = f"{POLICY}; img-src 'self' data:"
    return response
