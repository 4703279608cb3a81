"""What the pages ask for."""

from django import forms

from preservation.catalogue.models import Site


class AuditForm(forms.Form):
    site = forms.ModelChoiceField(
        Site.objects.all(), to_field_name="name", required=False, empty_label="Every site"
    )
