"""The form and the charts of the durability page, which a job answers."""

from typing import Any, Self

from django import forms

from preservation.catalogue.models import Policy
from preservation.forecast.durability.assumptions import PARAMETERS
from preservation.forecast.durability.scenario import Durability, PolicyDurability
from preservation.planning.what_ifs.declaration import Inputs
from preservation.planning.what_ifs.durability import DURABILITY
from preservation.web import charts
from preservation.web.planning import what_ifs

_LEAST_CHANCE = 1e-300  # that is drawn, since the axis needs a power of ten below it


def _policies() -> list[tuple[str, str]]:
    return [("", "All"), *((name, name) for name in Policy.objects.values_list("name", flat=True))]


class _DurabilityForm(what_ifs.WhatIfForm):
    replaces = ("policy", "copy")
    policy = forms.ChoiceField(choices=_policies, required=False)
    copies = forms.CharField(
        label="Copies of a proposed policy (optional)",
        required=False,
        max_length=500,
        help_text="To weigh beside the others, like primary:single, remote:stripe:4+2.",
    )

    def __init__(self, *given: Any, **settings: Any) -> None:
        super().__init__(*given, **settings)
        self.parameters = [self[name] for name in PARAMETERS]
        for each in self.parameters:
            each.label = PARAMETERS[each.name].meaning  # all are optional, so none says so
            each.field.widget.attrs["aria-describedby"] = f"{each.auto_id}_helptext"

    def clean_copies(self) -> list[str]:
        return [each for each in self.cleaned_data["copies"].split(",") if each.strip()]

    @classmethod
    def repeating(cls, question: Inputs) -> Self:
        return cls(initial={**question, "copies": ",".join(question.get("copy", ()))})

    @staticmethod
    def question(**cleaned: Any) -> Inputs:
        return {"copy": cleaned.pop("copies"), **cleaned}


def _durability_context(found: Durability) -> what_ifs.Context:
    charted = [(policy, _durability_chart(policy, found.target)) for policy in found.policies]
    return what_ifs.table_context(DURABILITY.table(found, {})) | {
        "found": found,
        "charted": charted,
    }


def _durability_chart(policy: PolicyDurability, target: float) -> charts.Chart:
    curve = policy.curve
    series = {
        "Best estimate": [(at.years, at.chance) for at in curve if at.chance > _LEAST_CHANCE],
        "If rates are high": [(at.years, at.high) for at in curve if at.high > _LEAST_CHANCE],
        "Target": [(0, target), (curve[-1].years, target)],
    }
    return charts.lines(
        f"Chance of losing a package: {policy.name}",
        policy.sentence,
        charts.Axis("Years between migrations", "{:g}".format),
        charts.Axis("Chance", "{:g}".format, logarithmic=True),
        series,
    )


DURABILITY_PAGE = what_ifs.SimulationPage(DURABILITY, _durability_context, _DurabilityForm)
