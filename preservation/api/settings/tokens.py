"""The routes for API tokens: the caller's own, or everyone's for an admin."""

from datetime import timedelta
from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from knox.crypto import hash_token
from knox.models import AuthToken
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.accounts.users import tokens_for
from preservation.actions.accounts import create_token, revoke_token
from preservation.api.views import RowsView, caller_of, checked


class TokenSerializer(serializers.Serializer[Any]):
    prefix = serializers.CharField(source="token_key")
    user = serializers.CharField()
    created_at = serializers.DateTimeField(source="created")
    expires_at = serializers.DateTimeField(source="expiry", allow_null=True)


class GrantedTokenSerializer(TokenSerializer):
    token = serializers.CharField(help_text="Shown only now.")


class NewTokenSerializer(serializers.Serializer[Any]):
    user = serializers.CharField(source="username", required=False, help_text="By default, you.")
    days = serializers.IntegerField(min_value=1, max_value=36_500, required=False)


class _TokenView(RowsView[AuthToken]):
    queryset = AuthToken.objects.none()  # the schema takes the model from this
    serializer_class = TokenSerializer
    rows_for = tokens_for


class Tokens(_TokenView):
    @needs(Ability.READ)
    @extend_schema(operation_id="tokens_list", responses=TokenSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Your tokens, newest first. An admin is given everyone's."""
        return self.listing(self.get_queryset())

    @needs(create_token)
    @extend_schema(request=NewTokenSerializer, responses={201: GrantedTokenSerializer})
    def post(self, request: Request) -> Response:
        """Make a token. Unless you are an admin, it ends no later than the one that you send."""
        given, ends = (
            checked(NewTokenSerializer, request.data),
            getattr(request.auth, "expiry", None),
        )
        lifetime = timedelta(days=given.pop("days")) if "days" in given else None
        token = create_token(caller_of(request), **given, lifetime=lifetime, ends=ends)
        row = self.get_queryset().get(digest=hash_token(token))
        return Response({**TokenSerializer(row).data, "token": token}, 201)


class OneToken(_TokenView):
    @needs(revoke_token)
    def delete(self, request: Request, prefix: str) -> Response:
        """Revoke a token."""
        row = get_object_or_404(self.get_queryset(), token_key=prefix)
        revoke_token(caller_of(request), row.token_key)
        return Response(status=204)
