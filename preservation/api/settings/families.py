"""The routes for families, and for the policies that list the copies which a family needs."""

from dataclasses import dataclass
from typing import Any

from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.access.package_files import format_inventory
from preservation.accounts.permissions import Ability, families_with_counts, needs
from preservation.accounts.users import user_named
from preservation.actions import families, renaming
from preservation.actions.caller import LOWERING_HELP, Warned
from preservation.api.fields import texts
from preservation.api.permissions import caller
from preservation.api.results import serializer_for
from preservation.api.views import RowsView, caller_of, checked, endpoint, lists
from preservation.catalogue.models import Family, Policy
from preservation.ingest.families import SchemaDigest, takeover_warnings
from preservation.packages.descriptions.description import FIELDS
from preservation.results import as_data
from preservation.storage.policy.explanations import (
    ExplainedPolicy,
    explain_policies,
    policies_to_explain,
)
from preservation.storage.policy.policies import policy_named

_OWN_ONLY = "Depositors see only their own deposits."


class FamilySerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField()
    former_names = texts(help_text="Deposits that give one of these still come to it.")
    policy = serializers.CharField()
    packages = serializers.IntegerField(source="held")
    required_fields = texts()
    retention_years = serializers.IntegerField()
    schema = serializer_for(SchemaDigest)(source="schema_files", many=True)
    depositors = texts(source="depositors.all")
    own_deposits_only = serializers.BooleanField(help_text=_OWN_ONLY)


class ChangedFamilySerializer(FamilySerializer):
    warnings = texts(help_text=LOWERING_HELP)


class FamilyChangeSerializer(serializers.Serializer[Any]):
    policy = serializers.CharField(required=False, help_text="Only an admin may change it.")
    required_fields = serializers.ListField(child=serializers.ChoiceField(FIELDS), required=False)
    retention_years = serializers.IntegerField(min_value=0, max_value=1000, required=False)
    depositors = texts(required=False, help_text="Only an admin may change them.")
    own_deposits_only = serializers.BooleanField(
        required=False, help_text=f"{_OWN_ONLY} Only an admin may turn it off."
    )

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if "policy" in given:
            given["policy"] = policy_named(given["policy"])
        if "depositors" in given:
            given["depositors"] = [user_named(name) for name in given["depositors"]]
        return given


class NewFamilySerializer(FamilyChangeSerializer):
    name = serializers.CharField(max_length=100)


class AddedFamilySerializer(FamilySerializer):
    warnings = texts(help_text="Says if its name used to lead deposits to another family.")


class NewNameSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(max_length=100)


class SchemaUploadSerializer(serializers.Serializer[Any]):
    file = serializers.ListField(
        child=serializers.FileField(),
        allow_empty=False,
        help_text="The XSD, and then the files that it imports.",
    )


class FamilyFormatSerializer(serializers.Serializer[Any]):
    puid = serializers.CharField(
        allow_blank=True, help_text="Empty for files that were not identified."
    )
    name = serializers.CharField()
    files = serializers.IntegerField()
    bytes = serializers.IntegerField()


class _FamilyView(RowsView[Family]):
    queryset = Family.objects.none()  # the schema takes the model from this
    serializer_class: type[serializers.Serializer[Any]] = FamilySerializer
    rows_for = families_with_counts


class Families(_FamilyView):
    @lists(Ability.READ, "families", FamilySerializer)
    def get(self, request: Request) -> Response:
        """Your families, and what each asks of a deposit."""
        return self.listing(self.get_queryset())

    @endpoint(families.create_family, NewFamilySerializer, {201: AddedFamilySerializer})
    def post(self, request: Request) -> Response:
        """Add a family."""
        given = checked(NewFamilySerializer, request.data)
        warnings = takeover_warnings(given["name"])
        family = families.create_family(caller_of(request), **given)
        made = self.one(self.get_queryset().get(pk=family.pk))
        return Response(made.data | {"warnings": warnings}, 201)


class OneFamily(_FamilyView):
    @needs(Ability.READ)
    def get(self, request: Request, id: int) -> Response:
        """One family."""
        return self.one()

    @endpoint(families.change_family, FamilyChangeSerializer, ChangedFamilySerializer)
    def patch(self, request: Request, id: int) -> Response:
        """Change what is given. Rules and retention bind later deposits only."""
        family = self.get_object()
        given = checked(FamilyChangeSerializer, request.data)
        changed = families.change_family(caller_of(request), family, **given)
        return Response(self.one().data | as_data(changed))

    @endpoint(renaming.remove_family, responses={204: None})
    def delete(self, request: Request, id: int) -> Response:
        """Remove it. That is refused, with the cause, while anything depends on it."""
        renaming.remove_family(caller_of(request), self.get_object())
        return Response(status=204)


class FamilyName(_FamilyView):
    serializer_class = serializer_for(renaming.Renamed)

    @endpoint(renaming.rename_family, NewNameSerializer)
    def post(self, request: Request, id: int) -> Response:
        """Rename it. Deposits that give the former name still come to it, with a warning."""
        family, given = self.get_object(), checked(NewNameSerializer, request.data)
        return self.one(renaming.rename_family(caller_of(request), family, **given))


class FamilySchema(_FamilyView):
    parser_classes = [MultiPartParser]

    @endpoint(families.upload_schema, SchemaUploadSerializer)
    def post(self, request: Request, id: int) -> Response:
        """Require descriptions to be valid against an XSD, in place of any earlier one."""
        family, given = self.get_object(), checked(SchemaUploadSerializer, request.data)
        families.upload_schema(caller_of(request), family, given["file"])
        return self.one()

    @needs(families.upload_schema)
    def delete(self, request: Request, id: int) -> Response:
        """Stop requiring a schema."""
        families.upload_schema(caller_of(request), self.get_object(), [])
        return Response(status=204)


class FamilyFormats(_FamilyView):
    @endpoint(Ability.READ, responses=FamilyFormatSerializer(many=True))
    def get(self, request: Request, id: int) -> Response:
        """The formats of the family's files, commonest first."""
        formats = format_inventory(self.get_object().name, caller(request))
        return self.listing(formats, FamilyFormatSerializer)


class PolicyChangeSerializer(serializers.Serializer[Any]):
    copies = serializers.ListField(
        child=serializers.CharField(max_length=150),
        min_length=1,
        max_length=20,
        help_text=(
            "Each is SITE:LAYOUT[:D+P][:SETTING]..., as in `remote:stripe:8+2` or "
            "`remote:auto:8+2:multi-family:threshold=500M`. The layouts are `single`, `stripe`, "
            "`parallel`, `vertical` and `auto`. A stripe may be `fixed`. Vertical and auto take a "
            "formation (`single-family`, `multi-family`, `immediate` or `combined`) and "
            "`slice=N`, and auto takes `threshold=SIZE`."
        ),
    )


class NewPolicySerializer(PolicyChangeSerializer):
    name = serializers.CharField(max_length=100)


@dataclass(frozen=True)
class ChangedPolicy(Warned, ExplainedPolicy):
    """A policy in words, after a change."""


class _PolicyView(RowsView[Policy]):
    queryset = policies_to_explain()
    serializer_class = serializer_for(ExplainedPolicy)

    def explain(self, policy: Policy, status: int = 200) -> Response:
        return self.one(explain_policies(policies_to_explain().filter(pk=policy.pk))[0], status)


class Policies(_PolicyView):
    @lists(Ability.OVERSEE, "policies", serializer_for(ExplainedPolicy))
    def get(self, request: Request) -> Response:
        """The policies, each with what it survives."""
        return self.listing(explain_policies(policies_to_explain()))

    @endpoint(families.create_policy, NewPolicySerializer, {201: serializer_for(ExplainedPolicy)})
    def post(self, request: Request) -> Response:
        """Add a policy."""
        given = checked(NewPolicySerializer, request.data)
        return self.explain(families.create_policy(caller_of(request), **given), 201)


class OnePolicy(_PolicyView):
    @needs(Ability.OVERSEE)
    def get(self, request: Request, id: int) -> Response:
        """One policy."""
        return self.explain(self.get_object())

    @endpoint(families.change_policy, PolicyChangeSerializer, serializer_for(ChangedPolicy))
    def put(self, request: Request, id: int) -> Response:
        """Replace its copies. A job makes the missing ones, and then retires the rest."""
        policy = self.get_object()
        copies = checked(PolicyChangeSerializer, request.data)["copies"]
        changed = families.change_policy(caller_of(request), policy, copies)
        return Response(self.explain(policy).data | as_data(changed))

    @endpoint(renaming.remove_policy, responses={204: None})
    def delete(self, request: Request, id: int) -> Response:
        """Remove it. That is refused while a family uses it, or it is the default."""
        renaming.remove_policy(caller_of(request), self.get_object())
        return Response(status=204)


class PolicyName(_PolicyView):
    serializer_class = serializer_for(renaming.Renamed)

    @endpoint(renaming.rename_policy, NewNameSerializer)
    def post(self, request: Request, id: int) -> Response:
        """Rename it."""
        policy, given = self.get_object(), checked(NewNameSerializer, request.data)
        return self.one(renaming.rename_policy(caller_of(request), policy, **given))


class PolicyDefault(_PolicyView):
    serializer_class = serializer_for(renaming.DefaultPolicy)

    @endpoint(renaming.choose_default_policy, None)
    def post(self, request: Request, id: int) -> Response:
        """Make it the policy that new families get. Existing families keep theirs."""
        return self.one(renaming.choose_default_policy(caller_of(request), self.get_object()))
