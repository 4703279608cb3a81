"""The pages that explain what each policy survives, and change its copies."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller
from preservation.actions.families import change_policy, create_policy
from preservation.catalogue.models import Policy, Site, Target
from preservation.layouts.choices import REGISTRY, THRESHOLD, UNSLICED
from preservation.layouts.layout_names import exact_size
from preservation.storage.policy.explanations import explain_policies, policies_to_explain
from preservation.web.form_pages import done, posted, submit
from preservation.web.gate import SignedIn, on_get, on_get_or_post
from preservation.web.lowering import asking

_FORM_PAGE = "settings/policy_form.html"
_SPARE_ROWS = 2
_FORMATIONS = {
    "single-family": "Its own family",
    "multi-family": "A few families",
    "immediate": "Whatever is written next",
    "combined": "Depends on the family's pace",
}
_PARTS = ("site", "layout", "scheme", "formation", "slice", "threshold")


class PolicyForm(forms.Form):
    """A form with a row for each copy of a policy, and some spare rows."""

    name = forms.CharField(max_length=100)

    def __init__(self, request: SignedIn, policy: Policy | None = None) -> None:
        super().__init__(posted(request))
        targets = list(policy.targets.select_related("site")) if policy else []
        sites = [("", "No copy"), *Site.objects.values_list("name", "name")]
        self.numbers = range(max(len(targets), 2) + _SPARE_ROWS)
        if policy:
            del self.fields["name"]
        for n in self.numbers:
            self.fields |= {f"{part}{n}": field for part, field in _fields(sites).items()}
        self.initial = {
            f"{part}{n}": value
            for n, target in enumerate(targets)
            for part, value in _values(target).items()
        }

    def rows(self) -> list[dict[str, forms.BoundField]]:
        return [{part: self[f"{part}{n}"] for part in _PARTS} for n in self.numbers]

    def copies(self) -> list[str]:
        rows = ({part: self.cleaned_data[f"{part}{n}"] for part in _PARTS} for n in self.numbers)
        return [_spelling(row) for row in rows if row["site"]]


def _fields(sites: list[tuple[str, str]]) -> dict[str, forms.Field]:
    def choice(label: str, choices: Any) -> forms.Field:
        return forms.ChoiceField(label=label, choices=choices, required=False)

    def text(label: str, usual: str) -> forms.Field:
        widget = forms.TextInput({"placeholder": usual, "size": 10})
        return forms.CharField(label=label, max_length=20, required=False, widget=widget)

    return {
        "site": choice("Site", sites),
        "layout": choice("Layout", list(_layouts())),
        "scheme": text("Data + parity", "8+2"),
        "formation": choice("Shares parity with", _FORMATIONS),
        "slice": text("Slice width", "all"),
        "threshold": text("Parallel from", "1 GB"),
    }


def _layouts() -> Iterator[tuple[str, str]]:
    for name, layout in REGISTRY.items():
        if "rotating" in layout.settings:
            yield name, f"{layout.label}, with rotating parity"
            yield f"{name}:fixed", f"{layout.label}, with fixed parity"
        else:
            yield name, layout.label


def _values(target: Target) -> dict[str, str]:
    """Return a copy's fields. Default settings are blank, so they follow a change of scheme."""
    fixed = "rotating" in REGISTRY[target.layout].settings and not target.rotating
    return {
        "site": target.site.name,
        "layout": f"{target.layout}:fixed" if fixed else target.layout,
        "scheme": str(target.scheme) if target.parity else "",
        "formation": target.formation,
        "slice": "" if target.slice_width in (0, target.data) else str(target.slice_width),
        "threshold": "" if target.threshold in (0, THRESHOLD) else exact_size(target.threshold),
    }


def _spelling(row: dict[str, str]) -> str:
    """Return a row as SITE:LAYOUT:..., ignoring the fields that the page hides for its layout."""
    layout, _, fixed = row["layout"].partition(":")
    words = [row["site"], layout]
    takes = REGISTRY[layout].settings if layout else ("scheme",)
    if "scheme" in takes:
        words += [row["scheme"], fixed]
    if "formation" in takes:
        words.append(row["formation"])
        if row["slice"] and row["formation"] not in UNSLICED:
            words.append(f"slice={row['slice']}")
    if "threshold" in takes:
        words.append(row["threshold"] and f"threshold={row['threshold']}")
    return ":".join(filter(None, words))


@on_get(Ability.OVERSEE)
def index(request: SignedIn) -> HttpResponse:
    policies = explain_policies(policies_to_explain())
    return render(request, "settings/policies.html", {"policies": policies})


@on_get_or_post(create_policy)
def add(request: SignedIn) -> HttpResponse:
    form = PolicyForm(request)

    def act(name: str, **rows: str) -> HttpResponse:
        policy = create_policy(Caller(request.user), name, form.copies())
        return done(request, f"Added {policy}. Choose it on a storage family's page.", "policies")

    return submit(request, _FORM_PAGE, form, act, heading="Add a policy", back="policies")


@on_get_or_post(change_policy)
def edit(request: SignedIn, id: int) -> HttpResponse:
    policy = get_object_or_404(Policy, id=id)
    form = PolicyForm(request, policy)

    def act(**rows: str) -> HttpResponse:
        change_policy(asking(request), policy, form.copies())
        return done(request, "Saved. Missing copies are made in the background.", "policies")

    return submit(request, _FORM_PAGE, form, act, heading=f"Change {policy}", back="policies")
