"""Form fields that several pages use."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.utils.datastructures import MultiValueDict

from preservation.errors import WrongUsage
from preservation.http import ignored_fields

BARCODES_HELP = "One on each line, or a range such as ABC001L9..ABC020L9."


class WordListField(forms.CharField):
    """Holds a list that was typed or scanned: on lines, or with spaces or commas between."""

    widget = forms.Textarea({"rows": 3, "spellcheck": "false"})

    def clean(self, value: Any) -> list[str]:
        words = list(dict.fromkeys(super().clean(value).replace(",", " ").split()))
        self.validate(words)
        return words


class NamedRowField(forms.ModelChoiceField):  # type: ignore[type-arg]  # generic only in the stubs
    """Chooses a row by its name. `if_none` labels the empty choice, which makes it optional."""

    def __init__(self, rows: Any, if_none: str | None = None, **more: Any) -> None:
        required = if_none is None
        super().__init__(rows, to_field_name="name", empty_label=if_none, required=required, **more)


class ParsedField(forms.CharField):
    """Parses text as the command line does. Left empty, it gives None."""

    def __init__(self, parse: Callable[[str], object], max_length: int = 20, **more: Any) -> None:
        super().__init__(max_length=max_length, **more)
        self.parse = parse

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return self.parse(text) if text else None
        except WrongUsage as error:
            raise forms.ValidationError(str(error)) from error


class FormWithFiles(forms.Form):
    """A form that refuses a part that would be lost: a stray file, a repeat, or the wrong kind."""

    def full_clean(self) -> None:
        super().full_clean()
        if not self.is_bound:
            return
        sent: MultiValueDict[str, Any] = MultiValueDict()
        sent.update(self.data)
        sent.update(self.files)
        single = [name for name, f in self.fields.items() if not isinstance(f, ManyFilesField)]
        faults = ignored_fields.unknown(dict(sent.lists()), list(self.fields))
        faults |= ignored_fields.repeated(dict(sent.lists()), single)
        for name, field in self.fields.items():
            takes_files = field.widget.needs_multipart_form
            if any(v and isinstance(v, UploadedFile) != takes_files for v in sent.getlist(name)):
                faults[name] = (
                    "It takes a file with a name." if takes_files else "It takes no file."
                )
        for name, fault in faults.items():
            self.add_error(None, f"{name}: {fault}")


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class ManyFilesField(forms.Field):
    widget = ManyFilesInput

    def to_python(self, value: Any) -> list[Any]:
        return [file for file in value or () if isinstance(file, UploadedFile)]
