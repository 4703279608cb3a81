"""The routes for policies, which list the copies that a family needs."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.actions.families import change_policy, create_policy
from preservation.api.results import serializer_for
from preservation.api.views import RowsView, caller_of, checked
from preservation.catalogue.models import Policy
from preservation.storage.policy.explanations import (
    ExplainedPolicy,
    explain_policies,
    policies_to_explain,
)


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


class _PolicyView(RowsView[Policy]):
    queryset = policies_to_explain()
    serializer_class = serializer_for(ExplainedPolicy)

    def explain(self, policy: Policy, status: int = 200) -> Response:
        return self.one(explain_policies(policies_to_explain().filter(pk=policy.pk))[0], status)


class Policies(_PolicyView):
    @needs(Ability.OVERSEE)
    @extend_schema(
        operation_id="policies_list", responses=serializer_for(ExplainedPolicy)(many=True)
    )
    def get(self, request: Request) -> Response:
        """The policies, each with what it survives."""
        return self.listing(explain_policies(policies_to_explain()))

    @needs(create_policy)
    @extend_schema(request=NewPolicySerializer, responses={201: serializer_for(ExplainedPolicy)})
    def post(self, request: Request) -> Response:
        """Add a policy."""
        given = checked(NewPolicySerializer, request.data)
        return self.explain(create_policy(caller_of(request), **given), 201)


class OnePolicy(_PolicyView):
    @needs(Ability.OVERSEE)
    def get(self, request: Request, id: int) -> Response:
        """One policy."""
        return self.explain(self.get_object())

    @needs(change_policy)
    @extend_schema(request=PolicyChangeSerializer)
    def put(self, request: Request, id: int) -> Response:
        """Replace its copies. A job makes the missing ones, and then retires the rest."""
        policy = self.get_object()
        copies = checked(PolicyChangeSerializer, request.data)["copies"]
        change_policy(caller_of(request), policy, copies)
        return self.explain(policy)
