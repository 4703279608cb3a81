"""How often each site is audited, and whether it keeps up."""

from datetime import timedelta

from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.actions.audits import change_schedule, reset_schedule
from preservation.actions.caller import Caller
from preservation.audit.overview import list_schedules
from preservation.catalogue.models import Family, Site
from preservation.errors import Rejected
from preservation.web.form_pages import done, submit
from preservation.web.gate import SignedIn
from preservation.web.storage_forms import ScheduleForm, ScheduleScopeForm

_TEMPLATE = "audits/schedules.html"


@needs(Ability.OVERSEE)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    return render(request, _TEMPLATE, {"form": ScheduleForm(), "schedules": list_schedules()})


@needs(change_schedule)
@require_POST
def change(request: SignedIn) -> HttpResponse:
    def act(
        site: Site, family: Family | None, days: int | None, drive_hours: float | None
    ) -> HttpResponse:
        interval = timedelta(days=days) if days else None
        change_schedule(Caller(request.user), site, family, interval, drive_hours)
        return done(request, f"The schedule at {site} is saved.", "schedules")

    form = ScheduleForm(request.POST)
    return submit(request, _TEMPLATE, form, act, schedules=list_schedules())


@needs(reset_schedule)
@require_POST
def clear(request: SignedIn) -> HttpResponse:
    form = ScheduleScopeForm(request.POST)
    if not form.is_valid():
        raise Rejected("There is no site, or no family, of that name.")
    reset_schedule(Caller(request.user), **form.cleaned_data)
    return done(request, "That schedule is back to its default.", "schedules")
