"""The formats that the format-risk report looks for."""

from dataclasses import asdict

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from preservation.access.permissions import Ability, needs
from preservation.catalogue.models import Risk
from preservation.errors import WrongUsage
from preservation.planning.formats import watch_list
from preservation.planning.formats.risks import files_held
from preservation.web.gate import SignedIn
from preservation.web.settings.submitting import posted, shows_form


class WatchForm(forms.Form):
    puid = forms.CharField(label="PRONOM id", max_length=32, help_text="Like fmt/38 or x-fmt/44.")
    risk = forms.ChoiceField(choices=Risk.choices, initial=Risk.MEDIUM)
    name = forms.CharField(
        label="Name (optional)",
        required=False,
        max_length=watch_list.LONGEST_TEXT,
        help_text="It is filled in if the archive holds such a file.",
    )
    advice = forms.CharField(
        label="Advice (optional)",
        required=False,
        max_length=watch_list.LONGEST_TEXT,
        widget=forms.Textarea({"rows": 3}),
        help_text="Why it is watched, and what to do. The report shows this.",
    )


@needs(Ability.OVERSEE)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    held = files_held()
    rows = [(entry, held[puid]) for puid, entry in watch_list.watch_list().items()]
    rows.sort(key=lambda row: not row[1])
    return render(request, "reports/watch_list.html", {"rows": rows})


@needs(Ability.OPERATE)
@shows_form
def edit(request: SignedIn) -> HttpResponse:
    before = watch_list.watch_list().get(request.GET.get("puid", ""))
    form = WatchForm(posted(request), initial=asdict(before) if before else None)
    form.fields["puid"].disabled = bool(before)
    if form.is_valid():
        try:
            entry = watch_list.watch(**form.cleaned_data)
        except WrongUsage as error:
            form.add_error(None, str(error))
        else:
            messages.success(request, f"{entry.puid} is watched, at {entry.risk} risk.")
            return redirect("watch-list")
    context = {"form": form, "entry": before}
    return render(request, "reports/watch.html", context, status=400 if form.is_bound else 200)


@needs(Ability.OPERATE)
@require_POST
def remove(request: SignedIn, puid: str) -> HttpResponse:
    messages.success(request, f"{watch_list.unwatch(puid).puid} is no longer watched.")
    return redirect("watch-list")
