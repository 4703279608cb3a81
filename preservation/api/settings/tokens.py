"""Tokens: one's own, and everyone's for an admin."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from knox.crypto import hash_token
from knox.models import AuthToken
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.accounts.users import grant_token, tokens_for
from preservation.api.permissions import caller
from preservation.api.views import RowsView, checked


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
    queryset = AuthToken.objects.none()  # tells the schema the model
    serializer_class = TokenSerializer

    def get_queryset(self) -> QuerySet[AuthToken]:
        return tokens_for(caller(self.request))


class Tokens(_TokenView):
    @needs(Ability.READ)
    @extend_schema(operation_id="tokens_list", responses=TokenSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Your tokens, newest first. An admin is given everyone's."""
        return self.listing(self.get_queryset())

    @needs(Ability.READ)
    @extend_schema(request=NewTokenSerializer, responses={201: GrantedTokenSerializer})
    def post(self, request: Request) -> Response:
        """Make a token. Unless you are an admin, it ends no later than the one that you send."""
        ends = getattr(request.auth, "expiry", None)
        token = grant_token(caller(request), **checked(NewTokenSerializer, request.data), ends=ends)
        row = self.get_queryset().get(digest=hash_token(token))
        return Response({**TokenSerializer(row).data, "token": token}, 201)


class OneToken(_TokenView):
    @needs(Ability.READ)
    def delete(self, request: Request, prefix: str) -> Response:
        """Revoke a token."""
        get_object_or_404(self.get_queryset(), token_key=prefix).delete()
        return Response(status=204)
