"""Fields that several forms have."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile

from preservation.errors import WrongUsage

DAY = forms.DateInput({"type": "date"}, format="%Y-%m-%d")


class Words(forms.CharField):
    """A list, however it was typed or scanned: on lines, or with spaces or commas between."""

    widget = forms.Textarea({"rows": 3, "spellcheck": "false"})

    def clean(self, value: Any) -> list[str]:
        words = list(dict.fromkeys(super().clean(value).replace(",", " ").split()))
        self.validate(words)
        return words


class Parsed(forms.CharField):
    """Text that is read as the command line reads it. Left empty, it is None."""

    def __init__(self, parse: Callable[[str], object], max_length: int = 20, **more: Any) -> None:
        super().__init__(max_length=max_length, **more)
        self.parse = parse

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return self.parse(text) if text else None
        except WrongUsage as error:
            raise forms.ValidationError(str(error)) from error


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class ManyFilesField(forms.Field):
    widget = ManyFilesInput

    def to_python(self, value: Any) -> list[Any]:
        return [file for file in value or () if isinstance(file, UploadedFile)]
