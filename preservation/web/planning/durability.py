"""The chance of loss under each policy, and the longest safe interval between migrations."""

from typing import TYPE_CHECKING, Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import Policy
from preservation.errors import Rejected, WrongUsage
from preservation.forecast.durability.assumptions import PARAMETERS
from preservation.web import charts
from preservation.web.gate import SignedIn

if TYPE_CHECKING:
    from preservation.forecast.durability.results import PolicyDurability

_LEAST = 1e-300  # to draw: the axis needs a power of ten below it


def _policies() -> list[tuple[str, str]]:
    return [("", "All"), *((name, name) for name in Policy.objects.values_list("name", flat=True))]


class DurabilityForm(forms.Form):
    policy = forms.ChoiceField(choices=_policies, required=False)
    copies = forms.CharField(
        label="Copies of a proposed policy (optional)",
        required=False,
        max_length=500,
        help_text="To weigh beside the others, like primary:single, remote:stripe:4+2.",
    )

    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        for name, figure in PARAMETERS.items():
            box = forms.NumberInput({"aria-describedby": f"id_{name}_helptext"})
            self.fields[name] = forms.FloatField(label=figure.meaning, required=False, widget=box)

    def clean_copies(self) -> list[str]:
        return [each for each in self.cleaned_data["copies"].split(",") if each.strip()]


@needs(Ability.OVERSEE)
@require_safe
def page(request: SignedIn) -> HttpResponse:
    from preservation.planning.durability.assessment import assess  # SciPy is slow to import

    form = DurabilityForm(request.GET)
    context: dict[str, Any] = {"form": form}
    used = {}
    if form.is_valid():
        try:
            found = assess(**form.cleaned_data)
        except (Rejected, WrongUsage) as error:
            form.add_error(None, str(error))
        else:
            used = {each.name: each for each in found.assumptions}
            standings = [(each, _chart(each, found.target)) for each in found.policies]
            context |= {"found": found, "standings": standings}
    context["figures"] = [(form[name], used.get(name)) for name in PARAMETERS]
    context["choices"] = [form["policy"], form["copies"]]
    return render(request, "planning/durability.html", context, status=400 if form.errors else 200)


def _chart(standing: "PolicyDurability", target: float) -> charts.Chart:
    curve = standing.curve
    series = {
        "Best estimate": [(risk.years, risk.chance) for risk in curve if risk.chance > _LEAST],
        "If rates are high": [(risk.years, risk.high) for risk in curve if risk.high > _LEAST],
        "Target": [(0, target), (curve[-1].years, target)],
    }
    return charts.lines(
        f"Chance of losing a package: {standing.name}",
        standing.sentence,
        charts.Axis("Years between migrations", "{:g}".format),
        charts.Axis("Chance", "{:g}".format, logarithmic=True),
        series,
    )
