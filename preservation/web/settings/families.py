"""The pages for families: their rules, their depositors and their formats."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from preservation.access.package_files import format_inventory
from preservation.accounts.permissions import Ability, allows, families_for, families_with_counts
from preservation.actions.caller import Caller
from preservation.actions.families import change_family, create_family, upload_schema
from preservation.catalogue.models import Family, Policy, Role, User
from preservation.ingest.families import takeover_warnings
from preservation.packages.descriptions.description import FIELDS
from preservation.storage.policy.explanations import explain_policies, policies_to_explain
from preservation.web.fields import FormWithFiles, ManyFilesField, NamedRowField
from preservation.web.form_pages import done, posted, submit_settings
from preservation.web.gate import SignedIn, on_get, on_get_or_post, on_post
from preservation.web.lowering import asking
from preservation.web.paging import page_of


class FamilyForm(forms.Form):
    name = forms.CharField(max_length=100)
    policy = NamedRowField(
        Policy.objects.all(),
        initial=Policy.for_new_families,
        help_text="The copies that its packages need. Missing ones are made in the background.",
    )
    required_fields = forms.MultipleChoiceField(
        label="A description must give",
        choices=[(field, field.capitalize()) for field in FIELDS],
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    retention_years = forms.IntegerField(
        label="Years to keep each new package",
        initial=0,
        min_value=0,
        help_text="It cannot be deleted before then. 0 sets no period.",
    )
    depositors = forms.ModelMultipleChoiceField(
        User.objects.none(),
        to_field_name="username",
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    own_deposits_only = forms.BooleanField(
        label="Depositors see only their own deposits",
        initial=True,
        required=False,
        help_text="Otherwise each of them can find and download every package of the family.",
    )

    def __init__(self, request: SignedIn, family: Family | None = None) -> None:
        super().__init__(posted(request))
        people = User.objects.filter(role=Role.DEPOSITOR)
        if family:
            del self.fields["name"]
            members = family.depositors.all()
            people |= User.objects.filter(pk__in=members)
            self.initial = {
                "policy": family.policy.name,
                "required_fields": family.required_fields,
                "retention_years": family.retention_years,
                "depositors": members,
                "own_deposits_only": family.own_deposits_only,
            }
        self.fields["depositors"].queryset = people.order_by("username")  # type: ignore[attr-defined]
        if not allows(request.user, Ability.ADMINISTER):
            del self.fields["policy"], self.fields["depositors"]
            if family and family.own_deposits_only:
                self.fields["own_deposits_only"].disabled = True
                self.fields["own_deposits_only"].help_text = "Only an admin may turn this off."


class SchemaForm(FormWithFiles):
    schema = forms.FileField(label="Schema (XSD)", widget=forms.FileInput({"accept": ".xsd"}))
    imports = ManyFilesField(
        label="Files that it imports",
        required=False,
        help_text="Nothing is fetched from the network, so give every file that it needs.",
    )


@on_get(Ability.OVERSEE)
def index(request: SignedIn) -> HttpResponse:
    page = page_of(request, families_with_counts(request.user))
    return render(request, "settings/families.html", {"page": page})


@on_get(Ability.OVERSEE)
def detail(request: SignedIn, id: int) -> HttpResponse:
    family = get_object_or_404(families_with_counts(request.user), id=id)
    context = {
        "family": family,
        "policy": explain_policies(policies_to_explain().filter(pk=family.policy_id))[0],
        "formats": format_inventory(family.name),
    }
    return render(request, "settings/family.html", context)


@on_get_or_post(create_family)
def add(request: SignedIn) -> HttpResponse:
    def act(**given: Any) -> HttpResponse:
        warnings = takeover_warnings(given["name"])
        family = create_family(Caller(request.user), **given)
        for warning in warnings:
            messages.warning(request, warning)
        return done(request, f"Added the storage family {family}.", "family", family.pk)

    return submit_settings(request, FamilyForm(request), act, "Add a storage family", "families")


@on_get_or_post(change_family)
def edit(request: SignedIn, id: int) -> HttpResponse:
    family = get_object_or_404(families_for(request.user), id=id)

    def act(**given: Any) -> HttpResponse:
        change_family(asking(request), family, **given)
        return done(request, "Saved. Rules and retention bind later deposits only.", "family", id)

    form = FamilyForm(request, family)
    return submit_settings(request, form, act, f"Change {family}", "families")


@on_get_or_post(upload_schema)
def set_xsd(request: SignedIn, id: int) -> HttpResponse:
    family = get_object_or_404(families_for(request.user), id=id)

    def act(schema: Any, imports: list[Any]) -> HttpResponse:
        upload_schema(Caller(request.user), family, [schema, *imports])
        return done(request, f"Descriptions must now satisfy {schema.name}.", "family", id)

    form = SchemaForm(posted(request), request.FILES or None)
    return submit_settings(request, form, act, f"A schema for {family}", "families")


@on_post(upload_schema)
def lift_xsd(request: SignedIn, id: int) -> HttpResponse:
    upload_schema(Caller(request.user), get_object_or_404(families_for(request.user), id=id), [])
    return done(request, "Descriptions no longer have to satisfy a schema.", "family", id)
