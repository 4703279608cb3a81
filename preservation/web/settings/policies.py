"""Policies: what each survives, and changing its copies."""

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from preservation.access.permissions import Ability, needs
from preservation.catalogue.models import Policy, Site
from preservation.layouts.choices import LAYOUTS
from preservation.storage.explanations import explained, policies
from preservation.storage.policies import add_policy, set_copies
from preservation.web.gate import SignedIn
from preservation.web.settings.submitting import done, posted, shows_form, submit

_SPARE_ROWS = 2
_WORDS = {
    "single": "Whole on one cartridge",
    "stripe": "Striped, with rotating parity",
    "stripe:fixed": "Striped, with fixed parity",
}


class PolicyForm(forms.Form):
    """Has a row of site, layout and scheme for each copy, and some to spare."""

    name = forms.CharField(max_length=100)

    def __init__(self, request: SignedIn, policy: Policy | None = None) -> None:
        super().__init__(posted(request))
        targets = list(policy.targets.select_related("site")) if policy else []
        sites = [("", "No copy"), *Site.objects.values_list("name", "name")]
        layouts = list(({name: name.capitalize() for name in LAYOUTS} | _WORDS).items())
        self.numbers = range(max(len(targets), 2) + _SPARE_ROWS)
        if policy:
            del self.fields["name"]
        for n in self.numbers:
            self.fields |= {
                f"site{n}": forms.ChoiceField(label="Site", choices=sites, required=False),
                f"layout{n}": forms.ChoiceField(label="Layout", choices=layouts, required=False),
                f"scheme{n}": forms.CharField(label="Data + parity", max_length=9, required=False),
            }
        for n, target in enumerate(targets):
            fixed = target.layout == "stripe" and not target.rotating
            self.initial |= {  # type: ignore[operator]
                f"site{n}": target.site.name,
                f"layout{n}": "stripe:fixed" if fixed else target.layout,
                f"scheme{n}": str(target.scheme) if target.parity else "",
            }

    def rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{part}{n}"] for part in ("site", "layout", "scheme")] for n in self.numbers]

    def copies(self) -> list[str]:
        spellings = []
        for row in self.rows():
            site, choice, scheme = (self.cleaned_data[field.name] for field in row)
            layout, _, fixed = choice.partition(":")
            if site:
                spellings.append(":".join(filter(None, [site, layout, scheme, fixed])))
        return spellings


@needs(Ability.OVERSEE)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    return render(request, "settings/policies.html", {"policies": explained(policies())})


@needs(Ability.ADMINISTER)
@shows_form
def add(request: SignedIn) -> HttpResponse:
    form = PolicyForm(request)

    def act(name: str, **rows: str) -> HttpResponse:
        policy = add_policy(name, form.copies())
        return done(request, f"Added {policy}. Choose it on a family's page.", "policies")

    return submit(request, form, act, "policy_form", heading="Add a policy", back="policies")


@needs(Ability.ADMINISTER)
@shows_form
def edit(request: SignedIn, id: int) -> HttpResponse:
    policy = get_object_or_404(Policy, id=id)
    form = PolicyForm(request, policy)

    def act(**rows: str) -> HttpResponse:
        set_copies(policy, form.copies(), request.user.username, briefly=True)
        return done(request, "Saved. Missing copies are made in the background.", "policies")

    return submit(request, form, act, "policy_form", heading=f"Change {policy}", back="policies")
