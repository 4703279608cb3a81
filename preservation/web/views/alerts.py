"""What needs attention."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from preservation.accounts.permissions import Ability
from preservation.alerts import check
from preservation.catalogue.models import Alert, Message, MessageState
from preservation.web.gate import SignedIn, on_get, on_post
from preservation.web.paging import page_of

_CLOSED_SHOWN = 20


@on_get(Ability.OVERSEE)
def index(request: SignedIn) -> HttpResponse:
    check.check_holdings()
    stuck = Message.objects.filter(state=MessageState.WAITING, webhook__owner=None)
    context = {
        "page": page_of(request, Alert.objects.open()),
        "closed": Alert.objects.exclude(closed_at=None).order_by("-closed_at")[:_CLOSED_SHOWN],
        "undelivered": stuck.exclude(error="").last(),
    }
    return render(request, "alerts/index.html", context)


@on_post(Ability.OPERATE)
def acknowledge(request: SignedIn, id: int) -> HttpResponse:
    check.acknowledge(get_object_or_404(Alert, id=id).pk, request.user.username)
    return redirect("alerts")
