"""The page that lists and acknowledges alerts."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller
from preservation.actions.health import acknowledge_alert
from preservation.alerts.check import refresh_alerts
from preservation.alerts.links import links_of
from preservation.catalogue.models import Alert, Message, MessageState
from preservation.filters.health import AlertFilter
from preservation.web.gate import SignedIn, on_get, on_post
from preservation.web.paging import page_of

_CLOSED_SHOWN = 20


@on_get(Ability.OVERSEE)
def index(request: SignedIn) -> HttpResponse:
    refresh_alerts()
    filters = AlertFilter(request.GET, Alert.objects.all())
    stuck = Message.objects.filter(state=MessageState.WAITING, webhook__owner=None)
    page = page_of(request, filters.qs)
    context = {
        "page": page,
        "alerts": [(alert, links_of(alert, request.user)) for alert in page],
        "form": filters.form if request.GET.keys() & filters.filters else None,
        "closed": Alert.objects.exclude(closed_at=None).order_by("-closed_at")[:_CLOSED_SHOWN],
        "undelivered": stuck.exclude(error="").last(),
    }
    return render(request, "alerts/index.html", context)


@on_post(acknowledge_alert)
def acknowledge(request: SignedIn, id: int) -> HttpResponse:
    acknowledge_alert(Caller(request.user), get_object_or_404(Alert, id=id).pk)
    return redirect("alerts")
