"""Making a migration plan, and reading one."""

from functools import partial
from uuid import UUID

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import Batch, MigrationPlan, Site
from preservation.planning.migration.asking import ask_for_plan
from preservation.planning.migration.summaries import facts, headline
from preservation.tape.generations import generations
from preservation.web.fields import Words
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of
from preservation.web.planning.migration_control import control_panel
from preservation.web.submitting import form_page, posted, submit


class PlanForm(forms.Form):
    site = forms.ModelChoiceField(Site.objects.all(), to_field_name="name", empty_label=None)
    generation = forms.ChoiceField(
        label="Move to",
        choices=[("", "What the site writes now"), *((name, name) for name in generations())],
        required=False,
    )
    everything = forms.ChoiceField(
        label="What moves",
        choices=[("", "What is failing, unreadable, old or sparse"), ("yes", "Everything")],
        required=False,
    )
    batch = forms.ModelChoiceField(
        Batch.objects.all(),
        label="Or only this batch",
        to_field_name="name",
        empty_label="None",
        required=False,
    )
    cartridges = Words(
        widget=forms.TextInput,
        label="Or only these cartridges",
        required=False,
        help_text="Barcodes. A striped set moves as a whole.",
    )
    layout = forms.CharField(
        label="New layout",
        required=False,
        help_text="Like stripe:4+2 or vertical:8+2. Leave it empty to keep each copy as it is.",
    )
    drives = forms.IntegerField(
        min_value=1,
        required=False,
        help_text="The most that it may hold at a site. Leave it empty for as many as it can use.",
    )

    def clean_site(self) -> str:
        return str(self.cleaned_data["site"].name)

    def clean_batch(self) -> str:
        return str(batch.name) if (batch := self.cleaned_data["batch"]) else ""

    def clean_everything(self) -> bool:
        return bool(self.cleaned_data["everything"])


@needs(Ability.OVERSEE)
@require_safe
def plans(request: SignedIn) -> HttpResponse:
    page = page_of(request, MigrationPlan.objects.select_related("site", "batch"))
    return render(request, "planning/migrations.html", {"page": page})


@needs(Ability.OPERATE)
@form_page
def new(request: SignedIn) -> HttpResponse:
    form = PlanForm(posted(request), initial=request.GET.dict())
    make = partial(ask_for_plan, request.user)
    return submit(request, "planning/new_migration.html", form, make)


@needs(Ability.OVERSEE)
@require_safe
def plan(request: SignedIn, id: UUID) -> HttpResponse:
    found = get_object_or_404(MigrationPlan, id=id)
    steps = found.steps.select_related("set__family", "source").prefetch_related("cartridges")
    context = {
        **control_panel(found),
        "headline": headline(found),
        "facts": facts(found),
        "page": page_of(request, steps),
    }
    return render(request, "planning/migration.html", context)
