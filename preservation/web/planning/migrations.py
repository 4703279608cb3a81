"""The pages that make, show, start and stop a migration plan, and that change its figures."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django_htmx.http import HttpResponseClientRefresh

from preservation.accounts.permissions import Ability, allows
from preservation.actions import planning
from preservation.actions.caller import Caller
from preservation.catalogue.models import Batch, MigrationPlan, PlanState, Site
from preservation.planning.migration import control
from preservation.planning.migration.effects import plan_lowerings
from preservation.planning.migration.figures import Figures, format_figure
from preservation.planning.migration.summaries import headline, plan_progress, totals_in_words
from preservation.tape.generations import generations
from preservation.web.fields import BARCODES_HELP, NamedRowField, WordListField
from preservation.web.form_pages import calling, done, posted, submit
from preservation.web.forms.changes import record_values, require_unchanged, snapshot
from preservation.web.gate import SignedIn, on_get, on_get_or_post, on_post
from preservation.web.lowering import asking
from preservation.web.paging import page_of

_FIGURES_TEMPLATE = "planning/figures.html"
_FIGURE_COLUMNS = ("cartridge_price", "drive_price", "terabytes", "megabytes_a_second")


class PlanForm(forms.Form):
    """Asks what a new plan is to move."""

    site = NamedRowField(Site.objects.all())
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
    batch = NamedRowField(Batch.objects.all(), if_none="None", label="Or only this batch")
    cartridges = WordListField(
        widget=forms.TextInput,
        label="Or only these cartridges",
        required=False,
        help_text=f"{BARCODES_HELP} A striped set moves as a whole.",
    )
    layout = forms.CharField(
        label="New layout",
        required=False,
        help_text="For example, stripe:8+2 puts each copy on ten tapes, of which any two can be "
        "lost. Leave it empty to keep each copy as it is.",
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


@on_get(Ability.OVERSEE)
def plans(request: SignedIn) -> HttpResponse:
    page = page_of(request, MigrationPlan.objects.select_related("site", "batch"))
    return render(request, "planning/migrations.html", {"page": page})


@on_get_or_post(planning.plan_migration)
def new(request: SignedIn) -> HttpResponse:
    form = PlanForm(posted(request), initial=request.GET.dict())
    if not allows(request.user, Ability.ADMINISTER):
        # Not the field's own `disabled`, which would drop a layout that is sent all the same.
        form.fields["layout"].widget.attrs["disabled"] = True
        form.fields["layout"].help_text = "It changes the policies, which only an admin may do."
    return submit(
        request, "planning/new_migration.html", form, calling(planning.plan_migration, request)
    )


@on_get(Ability.OVERSEE)
def plan(request: SignedIn, id: UUID) -> HttpResponse:
    found = get_object_or_404(MigrationPlan, id=id)
    steps = found.steps.select_related("set__family", "source").prefetch_related("cartridges")
    context = {
        **panel_context(found),
        "headline": headline(found),
        "lowerings": plan_lowerings(found) if found.state == PlanState.PROPOSED else [],
        "needs_admin": planning.changes_policies(found),
        "facts": totals_in_words(found),
        "page": page_of(request, steps),
    }
    return render(request, "planning/migration.html", context)


def panel_context(plan: MigrationPlan) -> dict[str, Any]:
    """Return the context of planning/migration_control.html."""
    progress = plan_progress(plan)
    return {
        "plan": plan,
        "progress": progress,
        "state": PlanState(progress.state),
        "under_way": progress.state in control.UNDER_WAY,
        # A plan that is under way changes state by itself, which does not outdate its buttons.
        "stage": "under way" if progress.state in control.UNDER_WAY else progress.state,
        "halted": progress.state in control.HALTED,
    }


@on_get(Ability.OVERSEE)
def progress(request: SignedIn, id: UUID) -> HttpResponse:
    """Answer the panel's poll. When a step or the plan has ended, the whole page is reloaded."""
    panel = panel_context(get_object_or_404(MigrationPlan, id=id))
    steps_done = str(panel["progress"].steps_done)
    if not panel["under_way"] or request.GET.get("done", steps_done) != steps_done:
        return HttpResponseClientRefresh()
    return render(request, "planning/migration_progress.html", panel)


def _button(act: Callable[[Caller, MigrationPlan], object]) -> Callable[..., HttpResponse]:
    """Return the view that does an action to a plan, and goes back to the plan's page."""

    @on_post(act)
    def view(request: SignedIn, id: UUID) -> HttpResponse:
        found = get_object_or_404(MigrationPlan, id=id)
        require_unchanged(request, {"stage": panel_context(found)["stage"]}, {"stage": "The plan"})
        act(asking(request, reverse("migration", args=[id])), found)
        return redirect("migration", id)

    return view


approve, pause, resume, cancel = map(
    _button,
    (planning.approve_plan, planning.pause_plan, planning.resume_plan, planning.cancel_plan),
)


class FiguresForm(forms.Form):
    """A field for each figure. It is empty while the figure has its default, shown in grey."""

    def __init__(self, request: SignedIn) -> None:
        super().__init__(posted(request))
        for figure in Figures().values():
            generation = figure.name.rpartition(".")[0]
            label = f"{generation}: {figure.about}" if generation else figure.about
            self.initial[figure.name] = format_figure(figure.value) if figure.edited else ""
            self.fields[figure.name] = forms.CharField(
                label=label,
                required=False,
                disabled=not allows(request.user, Ability.OPERATE),
                widget=forms.TextInput(
                    {"placeholder": format_figure(figure.default), "aria-label": label, "size": 4}
                ),
            )

    def general(self) -> list[forms.BoundField]:
        return [field for field in self if "." not in field.name]

    def by_generation(self) -> dict[str, list[forms.BoundField | None]]:
        fields = {field.name: field for field in self}
        return {
            name: [fields.get(f"{name}.{each}") for each in _FIGURE_COLUMNS]
            for name in generations()
        }


@on_get(Ability.OVERSEE)
def figures_page(request: SignedIn) -> HttpResponse:
    form = FiguresForm(request)
    context = {"form": form, "opened_with": snapshot(record_values(form))}
    return render(request, _FIGURES_TEMPLATE, context)


@on_post(planning.change_figures)
def save_figures(request: SignedIn) -> HttpResponse:
    form = FiguresForm(request)

    def store(**figures: str) -> HttpResponse:
        planning.change_figures(
            Caller(request.user), {name: figures[name] for name in form.changed_data}
        )
        message = "Saved. Plans that were already made keep their figures."
        return done(request, message, "plan-figures")

    return submit(request, _FIGURES_TEMPLATE, form, store)
