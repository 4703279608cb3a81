"""What the pages of libraries, drives and shelves ask for."""

import re

from django import forms

from preservation.catalogue.models import Site
from preservation.storage.handling.shelves import LONGEST_SHELF
from preservation.units import parse_size
from preservation.web.fields import ParsedField, WordListField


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
    site = forms.ModelChoiceField(
        Site.objects.filter(own_worker=True),
        label="Look from",
        to_field_name="name",
        required=False,
        empty_label="The main host",
    )


class _WiringForm(forms.Form):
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
        help_text="Only if the changer does not tell its drives' serials: SERIAL=N on each line.",
    )

    def clean_elements(self) -> dict[str, int]:
        elements = {}
        for line in self.cleaned_data["elements"]:
            if not (pair := re.fullmatch(r"(.+)=([0-9]{1,5})", line)) or int(pair[2]) >= 2**16:
                raise forms.ValidationError(f"{line} is not a serial and a number, as in A1=256.")
            elements[pair[1]] = int(pair[2])
        return elements


class NewLibraryForm(_WiringForm):
    site = forms.CharField(max_length=40, help_text="Letters, digits, - and _.")

    field_order = ["site"]


class ReplaceLibraryForm(_WiringForm):
    confirmation = forms.CharField(label="Type the site's name to confirm")


class LabelForm(forms.Form):
    barcodes = WordListField(
        label="Barcodes (optional)",
        required=False,
        help_text="Without any, every unlabelled blank in the library.",
    )
    batch = batch_field()


class BarcodesForm(forms.Form):
    barcodes = WordListField(help_text="One on each line.")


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
