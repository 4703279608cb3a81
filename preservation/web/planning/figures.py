"""The page on which the prices and media figures are changed."""

from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, allows, needs
from preservation.actions.caller import Caller
from preservation.actions.migrations import change_figures
from preservation.planning.migration.figures import Figures
from preservation.tape.generations import generations
from preservation.web.form_pages import done, posted, submit
from preservation.web.gate import SignedIn

_TEMPLATE = "planning/figures.html"
_COLUMNS = ("cartridge_price", "drive_price", "terabytes", "megabytes_a_second")


class FiguresForm(forms.Form):
    """A field for each figure. It is empty while the figure has its default, shown in grey."""

    def __init__(self, request: SignedIn) -> None:
        super().__init__(posted(request))
        for figure in Figures().values():
            generation = figure.name.rpartition(".")[0]
            label = f"{generation}: {figure.about}" if generation else figure.about
            self.fields[figure.name] = forms.CharField(
                label=label,
                required=False,
                initial=_written(figure.value) if figure.edited else "",
                disabled=not allows(request.user, Ability.OPERATE),
                widget=forms.TextInput(
                    {"placeholder": _written(figure.default), "aria-label": label, "size": 4}
                ),
            )

    def general(self) -> list[forms.BoundField]:
        return [field for field in self if "." not in field.name]

    def by_generation(self) -> dict[str, list[forms.BoundField | None]]:
        fields = {field.name: field for field in self}
        return {name: [fields.get(f"{name}.{each}") for each in _COLUMNS] for name in generations()}


@needs(Ability.OVERSEE)
@require_safe
def page(request: SignedIn) -> HttpResponse:
    return render(request, _TEMPLATE, {"form": FiguresForm(request)})


@needs(change_figures)
@require_POST
def save(request: SignedIn) -> HttpResponse:
    form = FiguresForm(request)

    def store(**figures: str) -> HttpResponse:
        change_figures(Caller(request.user), {name: figures[name] for name in form.changed_data})
        message = "Saved. Plans that were already made keep their figures."
        return done(request, message, "plan-figures")

    return submit(request, _TEMPLATE, form, store)


def _written(value: object) -> str:
    return str(value).removesuffix(".0")
