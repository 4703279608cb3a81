"""Drives' need of cleaning, and the cleaning cartridges."""

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller
from preservation.actions.health import change_cleaner
from preservation.config.current import options
from preservation.storage.operations.cleaning_cartridges import (
    LONGEST_LOT,
    cleaners_at,
    summarise_cleaner,
)
from preservation.storage.operations.drive_cleaning import drive_cleaning_states
from preservation.web.form_pages import posted, submit
from preservation.web.gate import SignedIn, on_get, on_get_or_post


class CleanerForm(forms.Form):
    lot = forms.CharField(
        label="Lot (optional)",
        required=False,
        max_length=LONGEST_LOT,
        help_text="As on the maker's box. Cartridges of one lot are judged together.",
    )
    new = forms.BooleanField(
        label="A new cartridge now has this barcode",
        required=False,
        help_text="Its uses start again, and the old one's cleanings stay with the old lot.",
    )


@on_get(Ability.OVERSEE)
def index(request: SignedIn) -> HttpResponse:
    context = {
        "drives": drive_cleaning_states(),
        "cleaners": [summarise_cleaner(cleaner) for cleaner in cleaners_at()],
        "rules": options().cleaning,
    }
    return render(request, "health/cleaning.html", context)


@on_get_or_post(change_cleaner)
def change(request: SignedIn, id: int) -> HttpResponse:
    cleaner = get_object_or_404(cleaners_at(), id=id)
    form = CleanerForm(posted(request), initial={"lot": cleaner.lot})

    def save(lot: str, new: bool) -> HttpResponse:
        change_cleaner(Caller(request.user), cleaner, lot, new)
        return redirect("cleaning")

    return submit(request, "health/cleaner.html", form, save, cleaner=cleaner)
