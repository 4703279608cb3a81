"""Derives a what-if's form from its declaration."""

from typing import Any, ClassVar, Self

from django import forms

from preservation.planning.what_ifs.declaration import Inputs, WhatIf
from preservation.planning.what_ifs.inputs import Input
from preservation.web.fields import ParsedField


class WhatIfForm(forms.Form):
    """The base of a derived form. A subclass may declare fields of its own."""

    replaces: ClassVar[tuple[str, ...]] = ()  # the inputs that those fields stand in for

    @classmethod
    def repeating(cls, question: Inputs) -> Self:
        """Return the form, filled in with a job's arguments."""
        return cls(initial=dict(question))

    @staticmethod
    def question(**cleaned: Any) -> Inputs:
        """Return the what-if's inputs, from the form's cleaned fields."""
        return cleaned


def form_for(what_if: WhatIf[Any], base: type[WhatIfForm]) -> type[WhatIfForm]:
    inputs = what_if.served_inputs
    derived = {name: form_field(inputs[name]) for name in inputs if name not in base.replaces}
    return type(f"{what_if.name.title()}Form", (base,), derived)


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
