"""The list of questions."""

from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.web.gate import SignedIn


@needs(Ability.OVERSEE)
@require_safe
def questions(request: SignedIn) -> HttpResponse:
    return render(request, "planning/index.html")
