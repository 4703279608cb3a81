"""What is going bad, and what needs the archivist."""

from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import Condition
from preservation.health.concerns import concerns
from preservation.health.reviewing import reviewed_at
from preservation.health.standings import cartridges_in_use, judged_drives
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of


@needs(Ability.OVERSEE)
@require_safe
def page(request: SignedIn) -> HttpResponse:
    found, counts = concerns(), cartridges_in_use()
    context = {
        "page": page_of(request, found, 25),
        "for_you": sum(each.needs_a_person for each in found),
        "counts": list(counts.items()),
        "good": counts[Condition.GOOD],
        "unknown": counts[Condition.UNKNOWN],
        "drives": judged_drives(),
        "reviewed_at": reviewed_at(),
    }
    return render(request, "health/index.html", context)
