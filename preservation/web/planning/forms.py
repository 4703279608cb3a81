"""What the planning pages ask for."""

from typing import Any

from django import forms

from preservation.catalogue.models import Site
from preservation.forecast.efficiency import OVERHEAD, RATE
from preservation.forecast.grouping_scenario import EVEN, GroupingScenario
from preservation.forecast.simulation.blue_waters import FEWEST, REQUESTS, WORKLOADS
from preservation.forecast.syncs import ADVISED, SYNC_SECONDS
from preservation.parity.scheme import Scheme
from preservation.planning.tasks import MOST_REQUESTS
from preservation.tape.generations import generation_named, generations
from preservation.units import parse_size
from preservation.web.fields import ParsedField

_AT_SITE = "site:"


def _scheme(initial: str) -> ParsedField:
    return ParsedField(
        Scheme.parse, initial=initial, help_text="Data + parity cartridges, like 8+2."
    )


def _generation() -> ParsedField:
    menu = forms.Select(choices=[(name, name) for name in generations()])
    return ParsedField(generation_named, label="Cartridges", initial="LTO-9", widget=menu)


class EfficiencyForm(forms.Form):
    size_mb = forms.FloatField(label="Size of the file, in MB", initial=16_000)
    scheme = _scheme("8+2")
    overhead = forms.FloatField(label="Seconds for each mount", initial=round(OVERHEAD))
    rate = forms.FloatField(
        label="A drive's rate, in MB/s",
        initial=round(RATE),
        help_text="140 for LTO-5, and 400 for LTO-9.",
    )


class CartridgesForm(forms.Form):
    size = ParsedField(
        parse_size, label="How much is kept", initial="1024T", help_text="Like 500T."
    )
    scheme = _scheme("8+2")
    generation = _generation()


class SyncsForm(forms.Form):
    syncs = forms.IntegerField(
        label="Syncs on a cartridge", initial=ADVISED, min_value=1, max_value=10**7
    )
    seconds = forms.FloatField(
        label="Seconds for each", initial=round(SYNC_SECONDS), max_value=3600
    )
    scheme = _scheme("1+0")
    generation = _generation()


def _subjects() -> list[tuple[str, list[tuple[str, str]]]]:
    paper = [(name, f"{name.title()} files: {words}") for name, (words, *_) in WORKLOADS.items()]
    sites = [(_AT_SITE + site.name, f"The site {site}") for site in Site.objects.all()]
    return [("The paper's platform", paper), ("This archive", sites)]


class LayoutsForm(forms.Form):
    subject = forms.ChoiceField(label="Simulate", choices=_subjects, initial="mixed")
    scheme = ParsedField(
        Scheme.parse,
        label="Scheme (optional)",
        required=False,
        help_text="To try at a site in place of its own, like 4+2.",
    )
    requests = forms.IntegerField(
        initial=REQUESTS,
        min_value=FEWEST,
        max_value=MOST_REQUESTS,
        help_text="More give steadier figures, and take longer.",
    )
    seed = forms.IntegerField(
        initial=1, min_value=0, max_value=2**32 - 1, help_text="Draws the paper's workload."
    )

    @classmethod
    def repeating(cls, question: dict[str, Any]) -> "LayoutsForm":
        site, workload = question.get("site"), question.get("workload", "mixed")
        return cls(initial=question | {"subject": _AT_SITE + site if site else workload})

    @staticmethod
    def question(subject: str, scheme: Scheme | None, **rest: int) -> dict[str, Any]:
        key = "site" if subject.startswith(_AT_SITE) else "workload"
        return {key: subject.removeprefix(_AT_SITE), "scheme": str(scheme or ""), **rest}


class FormationsForm(forms.Form):
    families = forms.IntegerField(initial=GroupingScenario.families)
    scheme = _scheme(str(GroupingScenario.scheme))
    regions = forms.IntegerField(label="Regions on a cartridge", initial=GroupingScenario.regions)
    skew = forms.FloatField(
        label="Share of the busiest fifth",
        initial=GroupingScenario.skew,
        help_text=f"Of all data. At {EVEN}, the families are alike.",
    )
    slice_width = forms.IntegerField(
        label="Slice width (optional)",
        required=False,
        help_text="Data cartridges open in a family's own set.",
    )
    rounds = forms.IntegerField(
        initial=GroupingScenario.rounds, help_text="Each would fill a set for every family."
    )
