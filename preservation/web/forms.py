"""What the pages ask for."""

import hashlib
from typing import Any
from uuid import uuid4

from django import forms
from django.core.files.uploadedfile import UploadedFile

from preservation.access.permissions import families_for
from preservation.catalogue.models import Family, PackageState, Site, User


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class ManyFilesField(forms.Field):
    widget = ManyFilesInput

    def to_python(self, value: Any) -> list[Any]:
        return [file for file in value or () if isinstance(file, UploadedFile)]


class DepositForm(forms.Form):
    file = ManyFilesField(
        label="Files",
        required=False,
        help_text="One file, or several.",
    )
    folder = ManyFilesField(
        label="Or a folder",
        required=False,
        widget=ManyFilesInput({"webkitdirectory": True}),
        help_text="A browser leaves out dates and empty folders. A zip or a tar keeps them.",
    )
    metadata = forms.FileField(
        label="Description (optional)",
        required=False,
        widget=forms.FileInput({"accept": ".xml"}),
        help_text="An XML record, such as Dublin Core. Without one, the name serves as the title.",
    )
    family = forms.ModelChoiceField(
        Family.objects.none(),
        to_field_name="name",
        empty_label=None,
        initial=Family.DEFAULT,
        help_text="A family's packages share cartridges, depositors and a policy.",
        error_messages={"invalid_choice": "You have no family of that name."},
    )
    keep_packed = forms.BooleanField(
        label="Keep packed", required=False, help_text="A zip or a tar stays one file."
    )
    as_files = forms.BooleanField(
        label="Take as plain files",
        required=False,
        help_text="What looks like a bag or a SIP is not checked as one.",
    )
    showing = forms.UUIDField(required=False, initial=uuid4, widget=forms.HiddenInput)

    def __init__(self, user: User, *args: Any) -> None:
        super().__init__(*args)
        self.fields["family"].queryset = families_for(user)  # type: ignore[attr-defined]

    def clean(self) -> None:
        if not (self.cleaned_data.get("file") or self.cleaned_data.get("folder")):
            self.add_error("file", "Choose the files or the folder to deposit.")

    def idempotency_key(self) -> str:
        """The same when a browser sends the form again.

        It covers the content too, since the Back button lets one showing send other files.
        """
        given = self.cleaned_data
        if not given["showing"]:
            return ""
        choices = [given[name] for name in ("showing", "family", "keep_packed", "as_files")]
        digest = hashlib.sha256(ascii(choices).encode())
        for part in filter(None, [*given["file"], *given["folder"], given["metadata"]]):
            digest.update(ascii((part.name, part.size)).encode())
            for chunk in part.chunks():
                digest.update(chunk)
        return digest.hexdigest()


class PackageFilter(forms.Form):
    q = forms.CharField(
        label="Title", required=False, widget=forms.SearchInput({"placeholder": "Find by title"})
    )
    state = forms.ChoiceField(choices=[("", "Any state"), *PackageState.choices], required=False)


class AuditForm(forms.Form):
    site = forms.ModelChoiceField(
        Site.objects.all(), to_field_name="name", required=False, empty_label="Every site"
    )
