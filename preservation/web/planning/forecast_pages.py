"""The charts and sentences of the what-if pages that are answered at once."""

from dataclasses import replace
from itertools import product
from typing import Any

from django import forms

from preservation.catalogue.models import Policy
from preservation.forecast import scheme_costs
from preservation.forecast.capacity import YEAR
from preservation.forecast.durability.assumptions import PARAMETERS
from preservation.forecast.durability.scenario import PolicyDurability
from preservation.parity.scheme import Scheme
from preservation.planning.capacity.outlook import SiteOutlook, forecast
from preservation.planning.what_ifs.capacity import CAPACITY
from preservation.planning.what_ifs.declaration import Table
from preservation.planning.what_ifs.durability import DURABILITY
from preservation.planning.what_ifs.scheme_costs import CARTRIDGES, EFFICIENCY, SYNCS
from preservation.units import HOUR, counted
from preservation.web import charts
from preservation.web.planning import what_ifs

_SINGLE = Scheme(1, 0)
# The cases in Table 1 of Hulen and Jaquette's paper, which the page always shows.
_TABLE_1_SCHEMES, _TABLE_1_SIZES = (_SINGLE, Scheme(4, 1), Scheme(8, 2)), (160, 16_000)
_CHARTED_SIZES = [10 ** (fifths / 5) for fifths in range(10, 41)]  # in MB, up to 100 TB

_LEAST_CHANCE = 1e-300  # that is drawn, since the axis needs a power of ten below it

_POINTS = 200
_USUAL_SPAN = 5 * YEAR


def _capacity_context(**given: Any) -> what_ifs.Context:
    outlook = forecast(**given)
    found, drawn = outlook.result(), [_capacity_chart(site) for site in outlook.sites]
    return what_ifs.table_context(CAPACITY.table(found, given)) | vars(found) | {"charts": drawn}


def _capacity_chart(site: SiteOutlook) -> charts.Chart:
    """Chart the site's demand for blanks, far enough to show the last limit being passed."""
    span = 1.1 * (max(site.days_of_blanks or 0, site.days_of_slots or 0) or _USUAL_SPAN)
    unit, length = ("Years", YEAR) if span > 2 * YEAR else ("Days", 1)
    days = [span * point / _POINTS for point in range(_POINTS + 1)]
    series = {"Taken": [(day / length, site.demand.taken_by(day)) for day in days]}
    for name, limit in (("Blanks", site.blanks), ("With every free slot filled", site.room_for)):
        if limit is not None:
            series[name] = [(0, limit), (span / length, limit)]
    return charts.lines(
        f"Blanks taken at {site.site}",
        site.sentence,
        charts.Axis(f"{unit} from today", "{:g}".format),
        charts.Axis("Cartridges", lambda n: f"{n:,.0f}" if n == round(n) else ""),
        series,
    )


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

    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        self.parameters = [self[name] for name in PARAMETERS]
        for each in self.parameters:
            each.label = PARAMETERS[each.name].meaning  # all are optional, so none says so
            each.field.widget.attrs["aria-describedby"] = f"{each.auto_id}_helptext"

    def clean_copies(self) -> list[str]:
        return [each for each in self.cleaned_data["copies"].split(",") if each.strip()]


def _durability_context(copies: list[str], **given: Any) -> what_ifs.Context:
    found = DURABILITY.answer(copy=copies, **given)
    charted = [(policy, _durability_chart(policy, found.target)) for policy in found.policies]
    return what_ifs.table_context(DURABILITY.table(found, given)) | {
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


def _cartridges_context(scheme: Scheme, **given: Any) -> what_ifs.Context:
    schemes = sorted({*scheme_costs.SCHEMES, scheme}, key=lambda each: (each.parity, each.data))
    found, chosen = CARTRIDGES.answer(scheme=schemes, **given), schemes.index(scheme)
    series = {
        "With parity": [cost.cartridges for cost in found.schemes],
        "As a mirror": [cost.mirror_cartridges for cost in found.schemes],
    }
    chart = charts.bars(
        "Cartridges for each scheme", [*map(str, schemes)], series, "{:,.0f}".format
    )
    table = what_ifs.table_context(CARTRIDGES.table(found, given), chosen)
    return table | {"cost": found.schemes[chosen], "charts": [chart]}


def _efficiency_context(size_mb: float, scheme: Scheme, **drive: float) -> what_ifs.Context:
    schemes = list(dict.fromkeys([*_TABLE_1_SCHEMES, scheme]))
    cases, rows = list(product(sorted({*_TABLE_1_SIZES, size_mb}), schemes)), []
    for size, each in cases:
        given = {"size_mb": size, "scheme": each, **drive}
        headings, [row] = EFFICIENCY.table(EFFICIENCY.answer(**given), given)
        rows.append(row)
    share, single_share = (
        scheme_costs.efficiency(size_mb, s, **drive).efficiency for s in (scheme, _SINGLE)
    )
    return what_ifs.table_context(Table(headings, rows), cases.index((size_mb, scheme))) | {
        "file": f"{size_mb:,.15g} MB",
        "share": f"{share:.2%}",
        "single_share": scheme != _SINGLE and f"{single_share:.2%}",
        "discrepancy": scheme_costs.DISCREPANCY,
        "charts": [_efficiency_chart(schemes, **drive)],
    }


def _efficiency_chart(schemes: list[Scheme], **drive: float) -> charts.Chart:
    curves = {
        str(each): [
            (mb, scheme_costs.efficiency(mb, each, **drive).efficiency) for mb in _CHARTED_SIZES
        ]
        for each in schemes
    }
    return charts.lines(
        "Efficiency by size and scheme",
        " ".join(
            f"{name}: {points[0][1]:.1%} at {_megabytes(points[0][0])}, "
            f"and {points[-1][1]:.1%} at {_megabytes(points[-1][0])}."
            for name, points in curves.items()
        ),
        charts.Axis("Size of the file", _megabytes, logarithmic=True),
        charts.Axis("Efficiency", "{:.0%}".format),
        curves,
    )


def _megabytes(size: float) -> str:
    unit, name = (10**6, "TB") if size >= 10**6 else (10**3, "GB") if size >= 10**3 else (1, "MB")
    return f"{size / unit:g} {name}"


class _SyncsForm(what_ifs.WhatIfForm):
    replaces = ("syncs", "seconds")  # with limits, so that the figures fit on the chart
    syncs = what_ifs.form_field(replace(SYNCS.inputs["syncs"], least=1, most=10**7))
    seconds = what_ifs.form_field(replace(SYNCS.inputs["seconds"], most=3600))


def _syncs_context(syncs: int, **given: Any) -> what_ifs.Context:
    counts = sorted({*scheme_costs.SYNC_COUNTS, syncs})
    found, chosen = SYNCS.answer(syncs=counts, **given), counts.index(syncs)
    chart = charts.bars(
        "Minutes added to each cartridge",
        [counted(count, "sync") for count in counts],
        {"Time added": [cost.sync_seconds / 60 for cost in found.costs]},
        "{:,.1f} min".format,
    )
    return what_ifs.table_context(SYNCS.table(found, given), chosen) | {
        "minutes": found.costs[chosen].sync_seconds / 60,
        "hours": found.costs[chosen].streaming_seconds / HOUR,
        "slowdown": f"{found.costs[chosen].slowdown:,.1%}",
        "advised": scheme_costs.ADVISED_SYNCS,
        "charts": [chart],
    }


CAPACITY_PAGE = what_ifs.WhatIfPage(CAPACITY, _capacity_context)
DURABILITY_PAGE = what_ifs.WhatIfPage(DURABILITY, _durability_context, _DurabilityForm)
CARTRIDGES_PAGE = what_ifs.WhatIfPage(CARTRIDGES, _cartridges_context)
EFFICIENCY_PAGE = what_ifs.WhatIfPage(EFFICIENCY, _efficiency_context)
SYNCS_PAGE = what_ifs.WhatIfPage(SYNCS, _syncs_context, _SyncsForm)
PAGES = (CAPACITY_PAGE, DURABILITY_PAGE, CARTRIDGES_PAGE, EFFICIENCY_PAGE, SYNCS_PAGE)
