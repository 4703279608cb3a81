"""What the storage and schedule pages ask for."""

from django import forms

from preservation.catalogue.models import Family, Site
from preservation.storage.backends.virtual import MOST_CARTRIDGES, MOST_DRIVES
from preservation.units import parse_size
from preservation.web.fields import ParsedField


class BlanksForm(forms.Form):
    count = forms.IntegerField(label="How many", min_value=1, max_value=MOST_CARTRIDGES, initial=10)
    batch = forms.CharField(required=False, widget=forms.TextInput({"size": 12}))


class DriveForm(forms.Form):
    service = forms.ChoiceField(choices=[("in", "In service"), ("out", "Out of service")])
    note = forms.CharField(required=False, max_length=500)


class BarcodeConfirmation(forms.Form):
    confirmation = forms.CharField(
        label="Type the barcode to confirm", widget=forms.TextInput({"autocomplete": "off"})
    )


class ErasureForm(BarcodeConfirmation):
    long = forms.BooleanField(
        label="Do the long erase even if it holds no deleted package", required=False
    )
    field_order = ["long", "confirmation"]


class LibraryForm(forms.Form):
    folder = forms.CharField(
        label="Folder on the server (optional)",
        required=False,
        max_length=1000,
        help_text="Its whole path, on a disk that no other site uses. "
        "Without one, the library lies beside the catalogue.",
    )
    cartridges = forms.IntegerField(
        label="Blank cartridges", min_value=0, max_value=MOST_CARTRIDGES, initial=100
    )
    cartridge_size = ParsedField(
        parse_size,
        label="Size of a cartridge (optional)",
        required=False,
        max_length=7,
        help_text="Such as 500G or 18T.",
    )
    drives = forms.IntegerField(
        label="Drives (optional)",
        required=False,
        min_value=1,
        max_value=MOST_DRIVES,
        help_text="Without a number, as many as the widest set needs.",
    )


class NewSiteForm(LibraryForm):
    name = forms.CharField(max_length=40, help_text="Letters, digits, - and _. It cannot change.")

    field_order = ["name"]


class ReplaceSiteForm(LibraryForm):
    confirmation = forms.CharField(
        label="Type the site's name to confirm", widget=forms.TextInput({"autocomplete": "off"})
    )


class ScheduleScopeForm(forms.Form):
    site = forms.ModelChoiceField(Site.objects.all(), to_field_name="name", empty_label=None)
    family = forms.ModelChoiceField(
        Family.objects.all(), to_field_name="name", required=False, empty_label="Every family"
    )


class ScheduleForm(ScheduleScopeForm):
    days = forms.IntegerField(
        label="Read everything within (days)",
        required=False,
        min_value=1,
        max_value=36500,
        help_text="Leave it empty to keep what is set.",
    )
    drive_hours = forms.FloatField(
        label="Drive hours a day",
        required=False,
        min_value=0,
        help_text="Audits pause when these are spent. Leave it empty to keep what is set.",
    )

    def clean(self) -> None:
        given = self.cleaned_data
        if not self.errors and given["days"] is None and given["drive_hours"] is None:
            raise forms.ValidationError("Give an interval, drive hours, or both.")


class ConfirmationForm(forms.Form):
    confirmation = forms.CharField(widget=forms.TextInput({"autocomplete": "off"}))

    def asking_for(self, word: str) -> "ConfirmationForm":
        self.fields["confirmation"].label = f"Type “{word}” to confirm"
        return self
