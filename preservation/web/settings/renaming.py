"""The pages that rename or remove a family or a policy, and choose the default policy."""

from collections.abc import Callable

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from preservation.actions import renaming
from preservation.actions.caller import Caller
from preservation.catalogue.models import Family, Policy
from preservation.storage.policy.identities import LONGEST_NAME
from preservation.storage.policy.removal import why_not_remove
from preservation.web.form_pages import done, posted, submit, submit_settings
from preservation.web.gate import SignedIn, on_get_or_post, on_post
from preservation.web.lowering import asking


class RenameForm(forms.Form):
    name = forms.CharField(label="New name", max_length=LONGEST_NAME)

    def __init__(self, request: SignedIn, row: Family | Policy, advice: str) -> None:
        super().__init__(posted(request), initial={"name": row.name})
        self.fields["name"].help_text = advice


@on_get_or_post(renaming.rename_family)
def rename_family(request: SignedIn, id: int) -> HttpResponse:
    family = get_object_or_404(Family, id=id)

    def act(name: str) -> HttpResponse:
        for warning in renaming.rename_family(Caller(request.user), family, name).warnings:
            messages.warning(request, warning)
        return done(request, f"The storage family is now called {family}.", "family", id)

    advice = "Deposits that give the old name still come here, until another family takes it."
    form = RenameForm(request, family, advice)
    return submit_settings(request, form, act, f"Rename {family}", "families")


@on_get_or_post(renaming.rename_policy)
def rename_policy(request: SignedIn, id: int) -> HttpResponse:
    policy = get_object_or_404(Policy, id=id)

    def act(name: str) -> HttpResponse:
        renaming.rename_policy(Caller(request.user), policy, name)
        return done(request, f"The policy is now called {policy}.", "policies")

    form = RenameForm(request, policy, "Its families and their copies stay as they are.")
    return submit_settings(request, form, act, f"Rename {policy}", "policies")


@on_get_or_post(renaming.remove_family)
def remove_family(request: SignedIn, id: int) -> HttpResponse:
    return _removal_page(
        request, get_object_or_404(Family, id=id), renaming.remove_family, "families"
    )


@on_get_or_post(renaming.remove_policy)
def remove_policy(request: SignedIn, id: int) -> HttpResponse:
    return _removal_page(
        request, get_object_or_404(Policy, id=id), renaming.remove_policy, "policies"
    )


@on_post(renaming.choose_default_policy)
def choose_default(request: SignedIn, id: int) -> HttpResponse:
    policy = get_object_or_404(Policy, id=id)
    renaming.choose_default_policy(asking(request, reverse("policies")), policy)
    return done(request, f"New families get {policy}. Existing ones keep theirs.", "policies")


def _removal_page(
    request: SignedIn, row: Family | Policy, remove: Callable[..., renaming.Removed], back: str
) -> HttpResponse:
    def act() -> HttpResponse:
        return done(request, f"Removed {remove(Caller(request.user), row).removed}.", back)

    context = {"row": row, "cause": why_not_remove(row), "back": back}
    return submit(request, "settings/remove.html", forms.Form(posted(request)), act, **context)
