"""The pages of the watch list: the formats that the format-risk report looks for."""

from dataclasses import asdict

from django import forms
from django.http import HttpResponse
from django.shortcuts import render

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller
from preservation.actions.planning import unwatch_format, watch_format
from preservation.catalogue.models import Risk
from preservation.planning.formats import watch_list
from preservation.planning.formats.watch_list import files_held
from preservation.web.form_pages import done, posted, submit
from preservation.web.gate import SignedIn, on_get, on_get_or_post, on_post


class WatchEntryForm(forms.Form):
    puid = forms.CharField(label="PRONOM id", max_length=32, help_text="Like fmt/38 or x-fmt/44.")
    risk = forms.ChoiceField(choices=[("", "Choose a risk"), *Risk.choices])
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


@on_get(Ability.OVERSEE)
def index(request: SignedIn) -> HttpResponse:
    held = files_held()
    rows = [(entry, held[puid]) for puid, entry in watch_list.watch_list().items()]
    rows.sort(key=lambda row: not row[1])
    return render(request, "reports/watch_list.html", {"rows": rows})


@on_get_or_post(watch_format)
def edit(request: SignedIn) -> HttpResponse:
    before = watch_list.watch_list().get(puid := request.GET.get("puid", ""))
    form = WatchEntryForm(posted(request), initial=asdict(before) if before else {"puid": puid})
    form.fields["puid"].disabled = bool(before)

    def act(**given: str) -> HttpResponse:
        # A form that began empty has not shown the entry, so its blanks do not clear anything.
        given = {name: value for name, value in given.items() if value or before}
        listed = watch_list.watch_list()
        entry = watch_format(Caller(request.user), **given)
        news = f"{entry.puid} is watched, at {entry.risk} risk."
        if (was := listed.get(entry.puid, entry).risk) != entry.risk:
            news += f" It was at {was} risk before."
        return done(request, news, "watch-list")

    return submit(request, "reports/watch.html", form, act, entry=before)


@on_post(unwatch_format)
def remove(request: SignedIn, puid: str) -> HttpResponse:
    entry = unwatch_format(Caller(request.user), puid)
    return done(request, f"{entry.puid} is no longer watched.", "watch-list")
