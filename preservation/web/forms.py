"""What the pages ask for."""

from django import forms

from preservation.catalogue.models import PackageState, Site


class PackageFilter(forms.Form):
    q = forms.CharField(
        label="Title", required=False, widget=forms.SearchInput({"placeholder": "Find by title"})
    )
    state = forms.ChoiceField(choices=[("", "Any state"), *PackageState.choices], required=False)


class AuditForm(forms.Form):
    site = forms.ModelChoiceField(
        Site.objects.all(), to_field_name="name", required=False, empty_label="Every site"
    )
