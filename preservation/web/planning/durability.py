"""The durability page, which charts each policy's chance of loss and lists every assumption."""

from typing import Any

from django import forms

from preservation.catalogue.models import Policy
from preservation.forecast.durability.assumptions import PARAMETERS
from preservation.forecast.durability.results import PolicyDurability
from preservation.planning.what_ifs.durability import DURABILITY
from preservation.web import charts
from preservation.web.planning.forms import WhatIfForm
from preservation.web.planning.what_ifs import Context, WhatIfPage, table_context

_LEAST = 1e-300  # that is drawn, since the axis needs a power of ten below it


def _policies() -> list[tuple[str, str]]:
    return [("", "All"), *((name, name) for name in Policy.objects.values_list("name", flat=True))]


class _Form(WhatIfForm):
    replaces = ("policy", "copy")
    policy = forms.ChoiceField(choices=_policies, required=False)
    copies = forms.CharField(
        label="Copies of a proposed policy (optional)",
        required=False,
        max_length=500,
        help_text="To weigh beside the others, like primary:single, remote:stripe:4+2.",
    )

    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        self.parameters = [self[name] for name in PARAMETERS]
        for each in self.parameters:
            each.label = PARAMETERS[each.name].meaning  # all are optional, so none says so
            each.field.widget.attrs["aria-describedby"] = f"{each.auto_id}_helptext"

    def clean_copies(self) -> list[str]:
        return [each for each in self.cleaned_data["copies"].split(",") if each.strip()]


def _context(copies: list[str], **given: Any) -> Context:
    found = DURABILITY.answer(copy=copies, **given)
    charted = [(policy, _chart(policy, found.target)) for policy in found.policies]
    return table_context(DURABILITY.table(found, given)) | {"found": found, "charted": charted}


def _chart(policy: PolicyDurability, target: float) -> charts.Chart:
    curve = policy.curve
    series = {
        "Best estimate": [(risk.years, risk.chance) for risk in curve if risk.chance > _LEAST],
        "If rates are high": [(risk.years, risk.high) for risk in curve if risk.high > _LEAST],
        "Target": [(0, target), (curve[-1].years, target)],
    }
    return charts.lines(
        f"Chance of losing a package: {policy.name}",
        policy.sentence,
        charts.Axis("Years between migrations", "{:g}".format),
        charts.Axis("Chance", "{:g}".format, logarithmic=True),
        series,
    )


PAGE = WhatIfPage(DURABILITY, _context, _Form)
