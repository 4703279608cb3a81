"""The forms of the pages about packages."""

from typing import Any

from django import forms

from preservation.accounts.permissions import families_for
from preservation.catalogue.models import Package, User
from preservation.filters.packages import PackageFilter


class SearchForm(forms.Form):
    """The package list's filters as a page shows them, with a choice of the user's families."""

    def __init__(self, user: User, *args: Any) -> None:
        super().__init__(*args)
        self.fields = PackageFilter(queryset=Package.objects.none()).form.fields
        self.fields["family"] = forms.ChoiceField(
            choices=[("", "Any"), *families_for(user).values_list("name", "name")],
            required=False,
            error_messages={"invalid_choice": "You have no family of that name."},
        )
        for field in self.fields.values():
            field.help_text = ""  # it is worded for the API


class PathsField(forms.Field):
    """Holds the paths that were ticked."""

    widget = forms.MultipleHiddenInput

    def to_python(self, value: Any) -> list[str]:
        if any("\0" in path for path in value or ()):
            raise forms.ValidationError("A name cannot hold a null character.")
        return list(value or ())


class SelectionForm(forms.Form):
    """Chooses a version, a folder or some paths of a package, to look at or to recall."""

    version = forms.IntegerField(required=False, min_value=1, max_value=2**31 - 1)
    folder = forms.CharField(required=False, strip=False)
    paths = PathsField(required=False)


class LinesField(forms.CharField):
    """Holds a list, with one value on each line."""

    widget = forms.Textarea({"rows": 3})

    def __init__(self) -> None:
        super().__init__(required=False, help_text="One on each line.")

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        return str(super().clean(value)).splitlines()


class DescriptionForm(forms.Form):
    title = forms.CharField()
    creators = LinesField()
    dates = LinesField()
    identifiers = LinesField()
    subjects = LinesField()
    rights = LinesField()


class RetentionForm(forms.Form):
    until = forms.DateField(label="Keep until", required=False)


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=2000)


class RemarkForm(forms.Form):
    remark = forms.CharField(max_length=2000, required=False)
