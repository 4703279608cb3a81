"""The forms of the pages for sites, libraries, drives, cartridges and audit schedules."""

import re
from typing import Self

from django import forms

from preservation.catalogue.models import Family, Site
from preservation.storage.backends.virtual import MOST_CARTRIDGES, MOST_DRIVES
from preservation.storage.handling.shelves import LONGEST_SHELF
from preservation.storage.ledger.generations import (
    DEFAULT_GENERATION,
    usual_generation,
    writable_generations,
)
from preservation.tape.generations import generations
from preservation.units import parse_size
from preservation.web.fields import BARCODES_HELP, NamedRowField, ParsedField, WordListField


def _confirmation(what: str) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": "off"})
    return forms.CharField(label=f"Type {what} to confirm", widget=widget)


def _generation(usual: str) -> forms.ChoiceField:
    choices = [("", usual), *((name, name) for name in generations())]
    return forms.ChoiceField(choices=choices, required=False)


class BlanksForm(forms.Form):
    generation = _generation("As the site writes")
    count = forms.IntegerField(label="How many", min_value=1, max_value=MOST_CARTRIDGES, initial=10)
    batch = forms.CharField(required=False, widget=forms.TextInput({"size": 12}))

    @classmethod
    def for_site(cls, site: Site) -> Self:
        """Return the form with its generations marked. Any may be stocked, as for a migration."""
        form, writable = cls(), writable_generations(site)
        form.fields["generation"].widget.choices = [
            ("", f"As the site writes ({usual_generation(site).name})"),
            *(
                (name, name if each in writable else f"{name} (not written here)")
                for name, each in generations().items()
            ),
        ]
        return form


class DriveForm(forms.Form):
    service = forms.ChoiceField(choices=[("in", "In service"), ("out", "Out of service")])
    note = forms.CharField(required=False, max_length=500)


class BarcodeConfirmation(forms.Form):
    confirmation = _confirmation("the barcode")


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
        "Without one, the library lies beside the database.",
    )
    cartridges = forms.IntegerField(
        label="Blank cartridges", min_value=0, max_value=MOST_CARTRIDGES, initial=100
    )
    generation = _generation(f"The usual ({DEFAULT_GENERATION})")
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

    def clean_generation(self) -> str:
        return self.cleaned_data["generation"] or DEFAULT_GENERATION


class NewSiteForm(LibraryForm):
    name = forms.CharField(max_length=40, help_text="Letters, digits, - and _. It cannot change.")

    field_order = ["name"]


class ReplaceSiteForm(LibraryForm):
    confirmation = _confirmation("the site's name")


class ScheduleScopeForm(forms.Form):
    site = NamedRowField(Site.objects.all())
    family = NamedRowField(
        Family.objects.all(), if_none="Every storage family", label="Storage family"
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
    confirmation = _confirmation("a word")

    def asking_for(self, word: str) -> "ConfirmationForm":
        self.fields["confirmation"].label = f"Type “{word}” to confirm"
        return self


def batch_field() -> forms.CharField:
    return forms.CharField(
        label="Batch (optional)",
        required=False,
        help_text="The purchase that they came in. A new name makes a new batch.",
    )


class DiscoveryForm(forms.Form):
    portals = WordListField(
        label="iSCSI portals (optional)",
        required=False,
        help_text="One HOST:PORT on each line. Attached devices are always listed.",
    )
    site = NamedRowField(
        Site.objects.filter(own_worker=True), if_none="The main host", label="Look from"
    )


class _DevicesForm(forms.Form):
    changer = forms.CharField(
        label="Address of the changer (optional)",
        required=False,
        empty_value=None,
        help_text="Leave it empty for a standalone drive.",
    )
    drives = WordListField(
        label="Addresses of the drives",
        help_text="One on each line: /dev/tape/by-id/NAME or iscsi://HOST:PORT/TARGET/LUN.",
    )
    elements = WordListField(
        label="Elements (optional)",
        required=False,
        help_text="Only if the changer reports no drive's serial number: SERIAL=N on each line.",
    )

    def clean_elements(self) -> dict[str, int]:
        elements = {}
        for line in self.cleaned_data["elements"]:
            if not (pair := re.fullmatch(r"(.+)=([0-9]{1,5})", line)) or int(pair[2]) >= 2**16:
                raise forms.ValidationError(f"{line} is not a serial and a number, as in A1=256.")
            elements[pair[1]] = int(pair[2])
        return elements


class NewLibraryForm(_DevicesForm):
    site = forms.CharField(max_length=40, help_text="Letters, digits, - and _.")

    field_order = ["site"]


class ReplaceLibraryForm(_DevicesForm):
    confirmation = _confirmation("the site's name")


class LabelForm(forms.Form):
    barcodes = WordListField(
        label="Barcodes (optional)",
        required=False,
        help_text=f"{BARCODES_HELP} Without any, every unlabelled blank in the library.",
    )
    batch = batch_field()


class BarcodesForm(forms.Form):
    barcodes = WordListField(help_text=BARCODES_HELP)


class RegistrationForm(BarcodesForm):
    batch = batch_field()


class ShelfForm(BarcodesForm):
    shelf = forms.CharField(max_length=LONGEST_SHELF, help_text="Such as Cupboard 3.")


class DriveTestForm(forms.Form):
    scratch = forms.CharField(
        label="Scratch cartridge", help_text="The barcode of a blank. It is left blank."
    )
    size = ParsedField(
        parse_size,
        label="How much to time",
        initial="1G",
        max_length=7,
        help_text="A full-speed drive needs 10G or more for a fair figure.",
    )
