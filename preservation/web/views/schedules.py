"""How often each site is audited, and whether it keeps up."""

from datetime import timedelta

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from preservation.access.permissions import Ability, needs
from preservation.audit.overview import schedule_overview
from preservation.audit.schedules import clear_schedule, set_schedule
from preservation.errors import Rejected
from preservation.web.gate import SignedIn
from preservation.web.storage_forms import ScheduleChoice, ScheduleForm


@needs(Ability.OVERSEE)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    return _page(request, ScheduleForm())


@needs(Ability.OPERATE)
@require_POST
def change(request: SignedIn) -> HttpResponse:
    form = ScheduleForm(request.POST)
    if not form.is_valid():
        return _page(request, form, status=400)
    given = form.cleaned_data
    interval = timedelta(days=given["days"]) if given["days"] else None
    set_schedule(
        given["site"], given["family"], interval=interval, drive_hours=given["drive_hours"]
    )
    messages.success(request, f"The schedule at {given['site']} is saved.")
    return redirect("schedules")


@needs(Ability.OPERATE)
@require_POST
def clear(request: SignedIn) -> HttpResponse:
    form = ScheduleChoice(request.POST)
    if not form.is_valid():
        raise Rejected("There is no site, or no family, of that name.")
    clear_schedule(form.cleaned_data["site"], form.cleaned_data["family"])
    messages.success(request, "That schedule is back to its default.")
    return redirect("schedules")


def _page(request: SignedIn, form: ScheduleForm, status: int = 200) -> HttpResponse:
    context = {"schedules": schedule_overview(), "form": form}
    return render(request, "audits/schedules.html", context, status=status)
