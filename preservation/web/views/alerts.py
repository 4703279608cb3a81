"""What needs attention."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.alerts import check
from preservation.catalogue.models import Alert, Message, MessageState
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of

_CLOSED_SHOWN = 20


@needs(Ability.OVERSEE)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    check.check_holdings()
    stuck = Message.objects.filter(state=MessageState.WAITING, webhook__owner=None)
    context = {
        "page": page_of(request, Alert.objects.open()),
        "closed": Alert.objects.exclude(closed_at=None).order_by("-closed_at")[:_CLOSED_SHOWN],
        "undelivered": stuck.exclude(error="").last(),
    }
    return render(request, "alerts/index.html", context)


@needs(Ability.OPERATE)
@require_POST
def acknowledge(request: SignedIn, id: int) -> HttpResponse:
    check.acknowledge(get_object_or_404(Alert, id=id).pk, request.user.username)
    return redirect("alerts")
