"""The API's reference, to browse and to try."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from preservation.accounts.permissions import Ability
from preservation.web.gate import POLICY, on_get


@on_get(Ability.PUBLIC)
def reference(request: HttpRequest) -> HttpResponse:
    response = render(request, "api_docs.html")
    # Swagger UI's stylesheet carries its icons within it.
    response["Content-Security-Policy"] = f"{POLICY}; img-src 'self' data:"
    return response
