"""The page that any what-if gets from its declaration: a form, and the answer as a table.

`forecast_pages.py` and `simulation_pages.py` add charts and sentences, which the template
planning/NAME.html shows.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Self
from uuid import UUID

from django import forms
from django.forms import Form
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import URLPattern, path
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, jobs_for, needs
from preservation.actions.caller import Caller
from preservation.actions.planning import starter_of
from preservation.catalogue.models import ACTIVE, Job, JobState
from preservation.errors import Rejected, WrongUsage
from preservation.planning.what_ifs import WHAT_IFS
from preservation.planning.what_ifs.declaration import Input, Inputs, Table, WhatIf
from preservation.results import Data, from_data
from preservation.web.fields import ParsedField
from preservation.web.form_pages import submit
from preservation.web.gate import SignedIn, on_get, on_post

Context = dict[str, Any]


class WhatIfForm(forms.Form):
    """The base of a what-if's form, which gets a field for each input. A subclass may add some."""

    replaces: ClassVar[tuple[str, ...]] = ()  # the inputs that those fields stand in for

    @classmethod
    def repeating(cls, question: Inputs) -> Self:
        """Return the form, filled in with a job's arguments."""
        return cls(initial=dict(question))

    @staticmethod
    def question(**cleaned: Any) -> Inputs:
        """Return the what-if's inputs, from the form's cleaned fields."""
        return cleaned


def form_field(each: Input) -> forms.Field:
    """Return the field for an input. It takes one value, even if the input may be repeated."""
    initial = each.example or each.default
    settings: dict[str, Any] = {
        "label": f"{each.label} (optional)" if initial is None else each.label,
        "help_text": each.help,
        "initial": f"{initial:g}" if isinstance(initial, float) else initial,
        "required": initial is not None,
    }
    if each.type in (int, float):
        number = forms.IntegerField if each.type is int else forms.FloatField
        return number(min_value=each.least, max_value=each.most, **settings)
    menu = forms.Select(choices=[(name, name) for name in each.choices]) if each.choices else None
    return ParsedField(each.type, each.longest, widget=menu, **settings)


class WhatIfPage:
    """The page of a what-if that is answered at once. `context` takes the inputs by name."""

    def __init__(
        self,
        what_if: WhatIf[Any],
        context: Callable[..., Context] | None = None,
        form: type[WhatIfForm] = WhatIfForm,
    ) -> None:
        inputs = what_if.served_inputs
        derived = {name: form_field(inputs[name]) for name in inputs if name not in form.replaces}
        self.what_if = what_if
        self.form: type[WhatIfForm] = type(f"{what_if.name.title()}Form", (form,), derived)
        self.context: Callable[..., Context] = context or self._table_alone
        self.template = f"planning/{what_if.name if context else 'question'}.html"

    def paths(self) -> list[URLPattern]:
        return [path(f"{self.what_if.name}/", self.show, name=f"plan-{self.what_if.name}")]

    @needs(Ability.OVERSEE)
    @method_decorator(require_safe)
    def show(self, request: SignedIn) -> HttpResponse:
        return render_answer(request, self.template, self.form, self.context, what_if=self.what_if)

    def _table_alone(self, **given: Any) -> Context:
        given |= {name: [given[name]] for name in given if self.what_if.inputs[name].repeated}
        return table_context(self.what_if.table(self.what_if.answer(**given), given))


class SimulationPage(WhatIfPage):
    """The page of a what-if that a job answers. `context` takes the job's result."""

    def paths(self) -> list[URLPattern]:
        name = self.what_if.name
        return [
            *super().paths(),
            path(f"{name}/<uuid:id>/", self.show, name=f"plan-{name}-result"),
            path(f"{name}/start/", self.start, name=f"plan-{name}-start"),
        ]

    @needs(Ability.OVERSEE)
    @method_decorator(require_safe)
    def show(self, request: SignedIn, id: UUID | None = None) -> HttpResponse:
        job = find_job(request, self.what_if.job, id)
        form = self.form.repeating(job.arguments if job else {})
        if asked := {name: request.GET[name] for name in form.fields if name in request.GET}:
            form, job = self.form(initial=asked), None  # the last answer was to another question
        return render_job_answer(request, self.template, form, job, self._stored_context)

    @cached_property
    def start(self) -> Callable[..., HttpResponse]:
        """The view that starts the job, for those whom this what-if's action allows."""

        @on_post(starter_of(self.what_if))
        def view(request: SignedIn) -> HttpResponse:
            return self._start(request)

        return view

    def _start(self, request: SignedIn) -> HttpResponse:
        def act(**cleaned: Any) -> HttpResponse:
            question = self.form.question(**cleaned)
            started = starter_of(self.what_if)(Caller(request.user), self.what_if, **question)
            return redirect(f"plan-{self.what_if.name}-result", started.job.id)

        return submit(request, self.template, _filled(self.form, request.POST.dict()), act)

    def _stored_context(self, result: Data) -> Context:
        return self.context(from_data(self.what_if.result, result))


@on_get(Ability.OVERSEE)
def index(request: SignedIn) -> HttpResponse:
    return render(request, "planning/index.html", {"what_ifs": WHAT_IFS})


def table_context(table: Table, chosen: int | None = None) -> Context:
    """Return what planning/table.html shows. The row at index `chosen` is highlighted."""
    rows = [(cells, at == chosen) for at, cells in enumerate(table.cells("—"))]
    return {"headings": table.headings, "rows": rows}


def render_answer(
    request: SignedIn,
    template: str,
    asks: type[Form],
    answer: Callable[..., Context],
    **context: Any,
) -> HttpResponse:
    """Render the form of the request's query, with what `answer` makes of its fields."""
    form = context["form"] = _filled(asks, request.GET.dict())
    if form.is_valid():
        try:
            context |= form.cleaned_data | answer(**form.cleaned_data)
        except (Rejected, WrongUsage) as error:
            form.add_error(None, str(error))
    return render(request, template, context, status=400 if form.errors else 200)


def find_job(request: SignedIn, kind: str, id: UUID | None = None) -> Job | None:
    """Return the job of that kind with that id or, with no id, the newest."""
    jobs = jobs_for(request.user).filter(kind=kind)
    return get_object_or_404(jobs, id=id) if id else jobs.order_by("sequence").last()


def render_job_answer(
    request: SignedIn, template: str, form: Form, job: Job | None, answer: Callable[..., Context]
) -> HttpResponse:
    """Render a job's state and, once it is done, what `answer` makes of its result."""
    context: Context = {"form": form, "job": job, "active": job and job.state in ACTIVE}
    if job and job.state == JobState.DONE:
        context |= job.result | answer(job.result)
    return render(request, template, context)


def _filled(form: type[Form], sent: dict[str, Any]) -> Form:
    """Return the form bound to what was sent. A field that was left out has its default."""
    return form({name: field.initial for name, field in form.base_fields.items()} | sent)
